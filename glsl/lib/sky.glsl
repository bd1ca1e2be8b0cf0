// Light from far away: the environment map and the sun.
#include "lib/common.glsl"

uniform sampler2D environment;  // row 0 is +y; the centre faces -z
uniform vec3 ambient_terms[4];
uniform vec3 sun_direction;
uniform vec3 sun_color;  // the radiance of white paper that faces the sun

// The sun is drawn wider and dimmer than the real one, so that its glints do not alias.
const float SUN_RADIUS = 0.045;
const float SUN_BRIGHTNESS = 160.0;

vec3 sky(vec3 direction) {
    float azimuth = atan(direction.x, direction.z == 0.0 ? 1e-12 : -direction.z);
    float polar = atan(length(direction.xz), direction.y);
    vec3 color = textureLod(environment, vec2(0.5 + azimuth / (2.0 * PI), polar / PI), 0.0).rgb;
    vec3 off_sun = (direction - sun_direction) / SUN_RADIUS;
    float disc = saturate(1.0 - dot(off_sun, off_sun));
    return color + sun_color * (SUN_BRIGHTNESS * disc * disc);
}

// The radiance of white paper with this normal, lit by the map alone.
vec3 ambient(vec3 normal) {
    return max(mat3(ambient_terms[0], ambient_terms[1], ambient_terms[2]) * normal + ambient_terms[3], 0.0);
}
