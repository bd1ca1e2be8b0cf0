// Light from far away: the environment map and the sun.
#include "lib/common.glsl"

uniform sampler2D environment;  // row 0 is +y; the centre faces -z
uniform vec3 ambient_terms[5];
uniform vec3 sun_direction;
uniform vec3 sun_color;  // the radiance of white paper that faces the sun

// The sun is drawn wider and dimmer than the real one, so that its glints do not alias.
const float SUN_RADIUS = 0.045;
uniform float sun_disc;  // its peak over its colour; 0 if it is in the map
float sun_shown = 1.0;  // 0 while a highlight stands in for its disc

// atan(y, x) within 1e-5 (Hastings's polynomial), in half of the built-in's instructions on a CPU.
float angle_of(float y, float x) {
    bool steep = abs(y) > abs(x);
    float ratio = (steep ? abs(x) : abs(y)) / ((steep ? abs(y) : abs(x)) + 1e-20), r2 = ratio * ratio;
    float angle = ratio * (0.999866 + r2 * (-0.3302995 + r2 * (0.180141 + r2 * (-0.085133 + r2 * 0.0208351))));
    angle = steep ? 0.5 * PI - angle : angle;
    angle = x < 0.0 ? PI - angle : angle;
    return y < 0.0 ? -angle : angle;
}

// The map alone, blurred over this many radians.
vec3 map_along(vec3 direction, float blur) {
    float azimuth = angle_of(direction.x, -direction.z), polar = angle_of(length(direction.xz), direction.y);
    float level = blur > 0.0 ? log2(max(blur * float(textureSize(environment, 0).x) / (2.0 * PI), 1.0)) : 0.0;
    return textureLod(environment, vec2(0.5 + azimuth / (2.0 * PI), polar / PI), level).rgb;
}

vec3 sun_along(vec3 direction) {
    vec3 off_sun = (direction - sun_direction) / SUN_RADIUS;
    float disc = saturate(1.0 - dot(off_sun, off_sun));
    return sun_color * (sun_shown * sun_disc * disc * disc);
}

// Its disc, spread over so many radians.
vec3 sun_along(vec3 direction, float blur) {
    float widening = max(blur / SUN_RADIUS, 1.0);
    return sun_along(sun_direction + (direction - sun_direction) / widening) / (widening * widening);
}

vec3 sky(vec3 direction) { return map_along(direction, 0.0) + sun_along(direction); }

// The radiance of white paper with this normal, lit by the map alone.
vec3 ambient(vec3 normal) {
    vec3 even = ambient_terms[3] + ambient_terms[4] * (1.5 * normal.y * normal.y - 0.5);
    return max(mat3(ambient_terms[0], ambient_terms[1], ambient_terms[2]) * normal + even, 0.0);
}
