// One axis of a Gaussian that ignores the background. With BILATERAL it also ignores distant depths.
#include "methods/filters/filter.glsl"

uniform float sigma;  // metres
uniform float range;  // metres
uniform float longest_reach;  // texels
uniform float radius_px;      // with KERNEL_TEXELS

const float MOST_PAIRS = 32.0;
const float REACH = 2.5;  // in sigmas

#ifdef PAIRS_OFF
#define AVERAGED(depths) (depths)
#else
#define AVERAGED(depths) (1.0 / (depths))  // which is linear across a plane in perspective
#endif

// The product of the two kernels in Moritz 2016, equation 3.9, for a pair of samples.
vec4 weights_of(vec4 pair, vec2 center, vec2 sigmas_away) {
    vec4 exponent = (sigmas_away * sigmas_away).xyxy;
#ifdef BILATERAL
    vec4 ranges = abs(pair - center.xyxy) / range;
#ifndef PAIRS_OFF
    ranges = max(ranges.xy, ranges.zw).xyxy;
#endif
    exponent += ranges * ranges;
#endif
    return counted(pair) * exp(-0.5 * min(exponent, 60.0));
}

void main() {
    vec2 center = depths_at(ivec2(0));
#ifdef KERNEL_TEXELS
    vec2 sigma_texels = vec2(radius_px / REACH);
    float reach = radius_px;
#else
    vec2 sigma_texels = max(texels(sigma, center), 1e-3);
    float reach = min(REACH * max(sigma_texels.x, sigma_texels.y), longest_reach);
#endif
    int stride = int(ceil(reach / MOST_PAIRS));
    vec2 sum = AVERAGED(center), total = vec2(1);
    for (int i = stride; float(i) <= reach; i += stride) {
        vec4 pair = vec4(depths_at(axis * i), depths_at(-axis * i));
        vec4 weights = weights_of(pair, center, float(i) / sigma_texels), terms = weights * AVERAGED(pair);
        sum += terms.xy + terms.zw;
        total += weights.xy + weights.zw;
    }
    store(AVERAGED(sum / total), center);
}
