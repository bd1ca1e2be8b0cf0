// Lone drops are not in the field, but their number is. A ray that would meet one is scattered, mostly onwards.
#include "liquid/field.glsl"
#include "liquid/medium.glsl"

void cross_drops(inout Path path, vec3 point, vec3 direction, float t_max) {
    const int STEPS = 6;
    const float OWN_BLUR = 1.5, REACH = 36.0;  // spacings
    float whole = min(min(field_span(point, direction).y, t_max) / spacing, REACH) - OWN_BLUR, depth = 0.0;
    for (int i = 0; i < STEPS; i++) {
        float share = (float(i) + 0.5) / float(STEPS), stride = 2.0 * share * max(whole, 0.0) / float(STEPS);
        vec3 at = point + (OWN_BLUR + share * share * whole) * spacing * direction;
        float fullness = fullness_at(at), radius = drop_size(fullness);
        // Near a surface, the fullness is that surface's own blur. Among drops, no way leads out.
        float among_drops = 1.0 - smoothstep(0.4, 0.8, length(field_at(at).xyz));
        depth += stride * fullness * PI * radius * radius * among_drops * step(fullness, 0.3);
    }
    float kept = exp(-depth * saturate(10.0 * (ior - 1.0)));  // a drop that hardly bends light hardly scatters it
    path.radiance += path.throughput * (1.0 - kept) * ambient(direction);
    path.throughput *= kept;
}
