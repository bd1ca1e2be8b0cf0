#include "constants.glsl"

#ifdef SHORT_OF_GLASS  // a pass that leaves the scene's glass to another, or out
#undef GLASS
#endif

#if defined(CLOUDY) || defined(FROSTED)  // see liquid/cloudy/veil.glsl
#define VEILED
#endif

const float PI = 3.14159265;

float max3(vec3 v) { return max(v.x, max(v.y, v.z)); }
float min3(vec3 v) { return min(v.x, min(v.y, v.z)); }
float saturate(float x) { return clamp(x, 0.0, 1.0); }
float ramp(vec2 ends, float x) { return smoothstep(ends.x, ends.y, x); }

// Within a 16-bit float, with room for what is added later. A NaN stays one, so that it can be reported.
vec3 storable(vec3 radiance) { return mix(min(radiance, 6e4), radiance, isnan(radiance)); }

vec3 normalize_or(vec3 v, vec3 fallback) {
    float squared = dot(v, v);
    return squared > 1e-30 ? v * inversesqrt(squared) : fallback;
}

// Two unit vectors at right angles to n and to each other (Duff et al. 2017), then n.
mat3 basis_around(vec3 n) {
    float s = n.z >= 0.0 ? 1.0 : -1.0;
    float a = -1.0 / (s + n.z);
    float b = n.x * n.y * a;
    return mat3(1.0 + s * n.x * n.x * a, s * b, -s * n.x, b, s + n.y * n.y * a, -n.y, n);
}

vec3 reciprocal(vec3 direction) {
    return 1.0 / mix(direction, vec3(1e-12), lessThan(abs(direction), vec3(1e-12)));
}

// Where a ray enters and leaves a box, in multiples of its direction. It misses if x > y.
vec2 box_span(vec3 origin, vec3 inverse_direction, vec3 low, vec3 high) {
    vec3 a = (low - origin) * inverse_direction;
    vec3 b = (high - origin) * inverse_direction;
    return vec2(max3(min(a, b)), min3(max(a, b)));
}

// The outward normal of the face that a point on a box's surface lies on.
vec3 box_normal(vec3 point, vec3 low, vec3 high) {
    vec3 offset = point - 0.5 * (low + high);
    vec3 gap = abs(offset) - 0.5 * (high - low);
    vec3 axis = gap.y >= max(gap.x, gap.z) ? vec3(0, 1, 0) : gap.x >= gap.z ? vec3(1, 0, 0) : vec3(0, 0, 1);
    return dot(axis, offset) < 0.0 ? -axis : axis;
}
