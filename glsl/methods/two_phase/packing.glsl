// A solid's number and its normal in one float, so that the warped scene is one texture. Zero is no solid.
// The normal is folded onto an octahedron, to within 0.12 degrees, and exactly along the axes.
const float HALF_STEPS = 1023.0;
const uint ORDINARY = 0x20000000u;  // keeps the bits those of a normal, positive float

vec2 folded(vec2 v) { return (1.0 - abs(v.yx)) * mix(vec2(1), vec2(-1), lessThan(v, vec2(0))); }

float pack_solid(int solid, vec3 normal) {
    normal /= max(dot(abs(normal), vec3(1)), 1e-20);
    uvec2 steps = uvec2(round(((normal.y < 0.0 ? folded(normal.xz) : normal.xz) + 1.0) * HALF_STEPS));
    return uintBitsToFloat(ORDINARY | uint(solid) << 22 | steps.x << 11 | steps.y);
}

float solid_in(float stored) { return float(floatBitsToUint(stored) >> 22 & 127u); }

vec3 normal_in(float stored) {
    uint bits = floatBitsToUint(stored);
    vec2 across = vec2(uvec2(bits >> 11, bits) & 2047u) / HALF_STEPS - 1.0;
    float up = 1.0 - abs(across.x) - abs(across.y);
    return stored == 0.0 ? vec3(0) : normalize(vec3(up < 0.0 ? folded(across) : across, up).xzy);
}
