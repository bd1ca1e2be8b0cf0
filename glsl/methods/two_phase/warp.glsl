// The broad phase of Liu et al. 2020: where a point beyond flat water appears to be.
#include "lib/camera.glsl"

uniform sampler2D broad_phase_map;  // the pool's level in its first texel; the warped scene, once drawn, from its second row
uniform float ior_of_pool;
uniform bool broad_phase;

float level() { return texelFetch(broad_phase_map, ivec2(0), 0).r; }

// Algorithm 1, line 7: how far from the eye, horizontally, the light crosses the surface. a and b are the eye's
// and the point's distances from the surface, and d lies between them horizontally.
// Snell's law is solved for the tangent of the angle in air: the path's width is concave in it, so Newton's
// method climbs to the root from below without overshooting.
float crossing_distance(float a, float b, float d, bool eye_in_air) {
    vec2 heights = eye_in_air ? vec2(a, b) : vec2(max(b, 1e-4 * a), a);  // in air, in water
    float n2 = ior_of_pool * ior_of_pool;
    float tangent = d / (heights.x + heights.y / ior_of_pool);
    for (int i = 0; i < 4; i++) {
        float ratio = inversesqrt(n2 + (n2 - 1.0) * tangent * tangent);  // of the tangents, water to air
        float width = tangent * (heights.x + heights.y * ratio);
        tangent -= (width - d) / (heights.x + heights.y * n2 * ratio * ratio * ratio);
    }
    return eye_in_air ? a * tangent : d - heights.x * tangent;
}

// Algorithm 1, with y up. The point keeps the length of its bent path, so depth order survives.
vec3 warp(vec3 point, float water_level) {
    float a = max(abs(eye.y - water_level), 1e-6), b = abs(water_level - point.y);
    vec2 across = point.xz - eye.xz;
    float d = max(length(across), 1e-9), x = crossing_distance(a, b, d, eye.y > water_level);
    vec3 on_surface = vec3(eye.xz + across * (x / d), water_level).xzy;
    float path_length = length(vec2(x, a)) + length(vec2(d - x, b));
    return broad_phase ? eye + normalize_or(on_surface - eye, camera_axes[2]) * path_length : point;
}

// Negative on the eye's side.
float distance_beyond_surface(vec3 point, float water_level) {
    return (water_level - point.y) * sign(eye.y - water_level);
}

// Where the broad phase draws a point.
vec3 apparent(vec3 point, float water_level) {
    return distance_beyond_surface(point, water_level) > 0.0 ? warp(point, water_level) : point;
}
