// One axis of one iteration of Moritz 2016's bilateral blur: equation 3.9, divided by the sum of its weights.
#include "methods/filters/iterations.glsl"

// He gives no widths.
const int REACH = 2;      // texels, which is two sigmas
const float RANGE = 2.0;  // spacings

void main() {
    vec2 z = depths_at(ivec2(0)), sum = vec2(0), total = vec2(1);
    for (int i = 1; i <= REACH; i++) {
        vec4 pair = vec4(depths_at(axis * i), depths_at(-axis * i)), rise = pair - z.xyxy;
        vec4 ranges = min(abs(rise) / (RANGE * spacing), 10.0);
#ifndef PAIRS_OFF  // beyond the paper: 1 / depth is linear across a plane, which then stays flat
        ranges = max(ranges.xy, ranges.zw).xyxy;
        rise *= z.xyxy / pair;
#endif
        vec4 weights = counted(pair) * exp(-0.5 * (float(i * i) + ranges * ranges)) * vec4(lessThan(ranges, vec4(10)));
        sum += weights.xy * rise.xy + weights.zw * rise.zw;
        total += weights.xy + weights.zw;
    }
    store(z + share_of_iteration(z) * sum / total, z);
}
