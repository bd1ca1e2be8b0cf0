// One iteration of the 9x9 bilateral filter of Imai et al. 2014.
#include "methods/filters/filter.glsl"

const int RADIUS = 4;  // the paper's w
const float SPATIAL_SIGMA = float(RADIUS) / (2.0 * sqrt(2.0));

// Equation 2, as the exponent.
float spatial_falloff(int m, int n) { return -0.5 * float(m * m + n * n) / (SPATIAL_SIGMA * SPATIAL_SIGMA); }

// Equation 3, likewise. Sigma is 2 sqrt(2) times the radius of the spheres that are drawn.
vec4 range_falloff(vec4 difference) {
    vec4 sigmas = min(abs(difference) / (2.0 * sqrt(2.0) * SPHERE_RADIUS * spacing), 8.0);
    return -0.5 * sigmas * sigmas;
}

// Equation 1, over half the kernel and its opposite.
vec2 weighted_mean(vec2 center) {
    vec2 sum = vec2(0), total = vec2(1);
    for (int n = 0; n <= RADIUS && present(center) != vec2(0); n++) {
        for (int m = n == 0 ? 1 : -RADIUS; m <= RADIUS; m++) {
            vec4 pair = vec4(depths_at(ivec2(m, n)), depths_at(-ivec2(m, n))), difference = pair - center.xyxy;
            vec4 weights = exp(spatial_falloff(m, n) + range_falloff(difference)) * counted(pair);
            sum += weights.xy * difference.xy + weights.zw * difference.zw;
            total += weights.xy + weights.zw;
        }
    }
    return center + sum / total;
}

void main() {
    vec2 center = depths_at(ivec2(0));
    store(weighted_mean(center), center);
}
