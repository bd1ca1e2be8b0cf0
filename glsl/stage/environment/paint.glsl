// Brushes for the generated environments. Angles are in degrees: x is the azimuth from -z towards +x,
// y the elevation.
#include "lib/noise.glsl"

uniform vec3 sun_direction;  // before the map is turned
uniform float map_turn;      // about y, in whole turns
in vec2 uv;
out vec4 radiance;

vec2 angles() { return vec2(360.0 * (fract(uv.x + map_turn) - 0.5), 90.0 - 180.0 * uv.y); }

vec3 direction_of(vec2 degrees_) {
    vec2 a = radians(degrees_);
    return vec3(cos(a.y) * sin(a.x), sin(a.y), -cos(a.y) * cos(a.x));
}

// 1 inside a rectangle, 0 outside, with a soft border.
float panel(vec2 at, vec2 center, vec2 half_size, float softness) {
    vec2 offset = abs(vec2(mod(at.x - center.x + 180.0, 360.0) - 180.0, at.y - center.y));
    vec2 inside = 1.0 - smoothstep(-softness, softness, offset - half_size);
    return inside.x * inside.y;
}

// 1 below a range of hills that closes round the horizon.
float hills(vec2 at, float height, float roughness) {
    vec2 around = vec2(sin(radians(at.x)), cos(radians(at.x)));
    float crest = height * (1.9 * fractal_noise(around * roughness + height) - 0.3);
    return 1.0 - smoothstep(-0.15, 0.15, at.y - crest);
}

// The cover of a flat layer of cloud.
float clouds(vec3 direction, vec2 scale, float clear_below) {
    float density = fractal_noise(direction.xz / (max(direction.y, 0.0) + 0.18) * scale + 3.0);
    return smoothstep(clear_below, clear_below + 0.2, density) * smoothstep(0.02, 0.15, direction.y);
}
