// One iteration of the 9x9 bilateral filter of Imai et al. 2014, equations 1 to 3.
#include "methods/filters/filter.glsl"

const int RADIUS = 4;
const float SPATIAL_SIGMA = float(RADIUS) / (2.0 * sqrt(2.0));

void main() {
    vec2 center = depths_at(ivec2(0));
    float range_sigma = sqrt(2.0) * spacing;  // the paper's 2 sqrt(2) r
    vec2 sum = vec2(0), total = vec2(1);
    // Half the kernel, in opposite pairs: where one falls off the liquid, both go, so that edges do not curl.
    for (int y = 0; y <= RADIUS && present(center) != vec2(0); y++) {
        for (int x = y == 0 ? 1 : -RADIUS; x <= RADIUS; x++) {
            vec4 pair = vec4(depths_at(ivec2(x, y)), depths_at(-ivec2(x, y)));
            vec4 difference = pair - center.xyxy, scaled = min(abs(difference) / range_sigma, 8.0);
            float spatial = float(x * x + y * y) / (SPATIAL_SIGMA * SPATIAL_SIGMA);
            vec4 weights = exp(-0.5 * (spatial + scaled * scaled)) * present(max(pair.xy, pair.zw)).xyxy;
            sum += weights.xy * difference.xy + weights.zw * difference.zw;
            total += weights.xy + weights.zw;
        }
    }
    smoothed = keep_empty(center + sum / total, center);
}
