// Foam is what is left between holes, and each speck holds the centre of one. A hole's weight falls steeply with
// distance, so where two weights are alike, the pixel lies on a thread between them. The lace rides with the specks.
// The weights have a heavy tail: however many specks crowd together, a few prevail, and holes keep their size.
#include "lib/common.glsl"

uniform vec3 field_low, field_high;

// Like a sine of period 1, and cheaper.
vec2 wave(vec2 x) {
    vec2 saw = 2.0 * fract(x) - 1.0;
    return 4.0 * saw * (1.0 - abs(saw));
}

// At a place on a speck's disc, whose radius is 1.
float foam_at(vec2 local, vec3 point) {
    float bell = max(1.0 - dot(local, local), 0.0);
    return bell * bell * float(point.xz == clamp(point.xz, field_low.xz, field_high.xz));
}

float weight_at(vec2 local, vec2 seed_and_heft) {
    const float STEEPNESS = 32.0;
    vec2 warped = local + 0.05 * wave(1.4 * local.yx + vec2(61.0, 97.0) * seed_and_heft.x);
    return exp(max(seed_and_heft.y - STEEPNESS * dot(warped, warped), -30.0));
}

// Its optical depth, from the sums of the specks' foam, and of their weights and the squares of those.
float depth_of_lace(float foam, vec2 weights) {
    // How far the heaviest hole outweighs the rest, in e-folds: 0 on a thread between two.
    float contested = weights.x > 1e-15 ? 1.0 - weights.y / (weights.x * weights.x) : 0.0;
    float gap = -log(max(2.0 * contested, 1e-5));
    // Threads thin out with the foam, and then part.
    float thread = 1.5 * log(0.6 + 0.65 * foam), blur = 0.5 + 0.3 * max(thread, 0.0) + 0.5 * fwidth(gap);
    float lace = saturate(0.5 + 0.5 * (thread - gap) / blur) * saturate((thread + 1.0) / blur);
    return smoothstep(0.0, 0.8, foam) * lace * (0.5 + 0.25 * sqrt(foam)) + 0.012 * foam;
}
