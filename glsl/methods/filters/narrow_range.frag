// One axis of the narrow-range filter (Truong and Yuksel 2018). Samples count in opposite pairs, so that
// leaving some out does not tilt the surface; the accepted range follows the surface outwards; and samples
// far behind are clamped rather than dropped, which rounds the edge.
// Two changes keep a plane flat at any angle: the range applies to a pair's summed steps, in which a slope
// cancels, and the mean is of 1 / depth, which is linear across a plane in perspective.
#include "methods/filters/filter.glsl"

uniform float sigma;  // metres
uniform float range;  // metres; the paper's delta
uniform float rounding;  // metres; the paper's mu
uniform float longest_reach;  // texels

const float MOST_PAIRS = 5.0;
const float REACH = 2.0;  // in sigmas

void main() {
    vec2 center = depths_at(ivec2(0));
    vec2 sigma_texels = texels(sigma, center);
    float reach = clamp(REACH * max(sigma_texels.x, sigma_texels.y), 1.0, longest_reach);
    float stride = max(ceil(reach / MOST_PAIRS - 0.3), 1.0);
    int pairs = int(reach / stride + 0.5);
    vec2 falloff = -0.5 * stride * stride / max(sigma_texels * sigma_texels, 1e-6);
    vec2 clamped = center + min(vec2(rounding), 0.5 * abs(center));

    vec2 sum = 1.0 / center, total = vec2(1), going = present(center);
    vec2 last_a = center, last_b = center;
    for (int i = 1; i <= pairs && going != vec2(0); i++) {
        ivec2 offset = axis * i * int(stride);
        vec2 a = depths_at(offset), b = depths_at(-offset);
        vec2 bend = (a - last_a) + (b - last_b);
        going *= present(max(a, b)) * step(-range, bend);
        bvec2 behind = greaterThan(bend, vec2(range));
        vec2 weight = going * exp(falloff * float(i * i));
        sum += weight * mix(1.0 / a + 1.0 / b, 2.0 / clamped, behind);
        total += 2.0 * weight;
        going *= vec2(not(behind));
        last_a = a;
        last_b = b;
    }
    store(total / sum, center);
}
