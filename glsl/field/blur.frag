// One axis of two blurs at once: a narrow one that keeps streams and sheets, and a wide one that is calm.
// In: liquid (narrow, wide), open space (narrow, wide). The passes run along x, z (LEVEL) and y (LAST).
// The last writes instead: the narrow fullness, how much the two disagree (squared), and the distance to the
// surface that each implies.
#include "lib/common.glsl"
#include "lib/volume.glsl"

#if defined(LEVEL)
#define ALONG z
#elif defined(LAST)
#define ALONG y
#else
#define ALONG x
#endif

const int WIDE_REACH = 5;
const float NARROW_SIGMA = 0.816;  // voxels: the deposit's tent, then 1-2-1
// Thin features never reach half fullness, so the level drops where the wide kernel finds little. At this
// rate a stream keeps its volume down to a radius of one spacing; a flat surface does not move.
const float THIN_BOOST = 0.66;

uniform sampler3D source;
uniform float wide_weights[WIDE_REACH + 1];
uniform float wide_slope;
uniform vec3 voxel;
out vec4 result;

// The inverse of the normal distribution function (Winitzki 2008).
float probit(float p) {
    float x = 2.0 * clamp(p, 0.004, 0.996) - 1.0;
    float logarithm = log(1.0 - x * x), b = 4.3307 + 0.5 * logarithm;
    return sign(x) * sqrt(2.0 * max(sqrt(b * b - logarithm / 0.147) - b, 0.0));
}

void main() {
    ivec3 index = voxel_at(gl_FragCoord.xy);
    int last = volume_shape.ALONG - 1;
    vec4 sum = texelFetch(source, index, 0) * vec2(0.5, wide_weights[0]).xyxy;
    for (int i = 1; i <= WIDE_REACH; i++) {
        vec2 weights = vec2(i == 1 ? 0.25 : 0.0, wide_weights[i]);
        // Beyond a wall lies the liquid's mirror image, so the surface meets the wall squarely.
        ivec3 before = index, after = index;
        before.ALONG = min(max(index.ALONG - i, i - 1 - index.ALONG), last);
        after.ALONG = max(min(index.ALONG + i, 2 * last + 1 - i - index.ALONG), 0);
        sum += (texelFetch(source, before, 0) + texelFetch(source, after, 0)) * weights.xyxy;
    }
    result = sum;
#ifdef LEVEL
    // Each horizontal slice fills its obstacles by itself, so that a level pool stays level beside them.
    vec2 known = smoothstep(0.01, 0.15, sum.zw);
    result = vec4(clamp(sum.xy / max(sum.zw, 0.01), -0.5, 2.0) * known, known);
#endif
#ifdef LAST
    vec2 fullness = sum.xy / max(sum.zw, 0.05);
    float level = 0.5 - THIN_BOOST * clamp(0.5 - fullness.y, 0.0, 0.5);
    float narrow = NARROW_SIGMA * voxel.y * (probit(level) - probit(fullness.x));
    // Across a flat surface the wide kernel's response is close to a sine wave of this amplitude.
    const float AMPLITUDE = 0.54;
    float wide = asin(clamp((0.5 - fullness.y) / AMPLITUDE, -0.92, 0.92)) * AMPLITUDE / wide_slope;
    // What the narrow kernel would read if the wide one's surface were flat and true.
    float expected = 1.0 / (1.0 + exp(1.7 * wide / (NARROW_SIGMA * voxel.y)));
    // Deep inside, the density's own noise says nothing of the surface.
    float near_surface = 1.0 - smoothstep(0.7, 0.9, min(fullness.x, expected));
    float disagreement = (min(fullness.x, 1.0) - expected) * near_surface;
    result = vec4(fullness.x, disagreement * disagreement, narrow, wide);
#endif
}
