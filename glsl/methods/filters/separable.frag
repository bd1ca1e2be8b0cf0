// One axis of a Gaussian that ignores the background. With BILATERAL it also ignores distant depths
// (Moritz 2016, equation 3.9, normalised).
#include "methods/filters/filter.glsl"

uniform float sigma;  // metres
uniform float range;  // metres

const float MOST_PAIRS = 32.0;

void main() {
    vec2 center = depths_at(ivec2(0));
    vec2 sigma_texels = max(texels(sigma, center), 1e-3);
    float reach = min(2.5 * max(sigma_texels.x, sigma_texels.y), 512.0);
    int stride = int(ceil(reach / MOST_PAIRS));
    vec2 sum = 1.0 / center, total = vec2(1);
    for (int i = stride; float(i) <= reach; i += stride) {
        vec2 a = depths_at(axis * i), b = depths_at(-axis * i);
        vec2 scaled = float(i) / sigma_texels;
        vec2 exponent = scaled * scaled;
#ifdef BILATERAL
        scaled = max(abs(a - center), abs(b - center)) / range;
        exponent += scaled * scaled;
#endif
        vec2 weight = present(max(a, b)) * exp(-0.5 * min(exponent, 60.0));
        sum += weight * (1.0 / a + 1.0 / b);
        total += 2.0 * weight;
    }
    smoothed = keep_empty(total / sum, center);
}
