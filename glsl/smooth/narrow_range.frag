// One axis of the narrow-range filter (Truong and Yuksel 2018). Samples count in opposite pairs, so that
// leaving some out does not tilt the surface; the accepted range follows the surface outwards; and a sample
// far behind is clamped rather than dropped, which rounds the edge. It averages 1 / depth, which is linear
// across a plane in perspective.
#include "smooth/filter.glsl"

uniform float sigma;  // metres
uniform float range;  // metres; the paper's delta

const int PAIRS = 5;
const float ROUNDING = 0.15;  // of the range; the paper's mu

void main() {
    vec2 center = depths_at(ivec2(0));
    vec2 sigma_texels = texels(sigma, center);
    float stride = clamp(ceil(0.4 * max(sigma_texels.x, sigma_texels.y) - 0.3), 1.0, 64.0);
    vec2 falloff = -0.5 * stride * stride / max(sigma_texels * sigma_texels, 1e-6);
    vec2 clamped = center + min(vec2(ROUNDING * range), 0.5 * abs(center));

    vec2 sum = 1.0 / center, total = vec2(1), going = present(center);
    vec2 last_a = center, last_b = center;
    for (int i = 1; i <= PAIRS && going != vec2(0); i++) {
        ivec2 offset = axis * i * int(stride);
        vec2 a = depths_at(offset), b = depths_at(-offset);
        going *= present(max(a, b)) * step(-range, min(a - last_a, b - last_b));
        bvec2 a_behind = greaterThan(a - last_a, vec2(range)), b_behind = greaterThan(b - last_b, vec2(range));
        vec2 weight = going * exp(falloff * float(i * i));
        sum += weight * (1.0 / mix(a, clamped, a_behind) + 1.0 / mix(b, clamped, b_behind));
        total += 2.0 * weight;
        going *= vec2(not(a_behind)) * vec2(not(b_behind));
        last_a = a;
        last_b = b;
    }
    smoothed = keep_empty(total / sum, center);
}
