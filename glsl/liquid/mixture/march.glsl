// Rays against the boundaries between phases.
#include "liquid/march.glsl"
#include "liquid/mixture/mixture.glsl"

#ifdef SPLITS_AT_PHASES
// Where a unit ray leaves the phase that it starts in, before t_max. The normal is out of that phase.
Crossing next_phase(vec3 origin, vec3 direction, float t_max) {
    vec4 gaps = gaps_at(origin), phase = phase_of(gaps);
    float end = min(field_span(origin, direction).y, t_max), low, low_value;
    float high = 0.0, high_value = max(depth_in(phase, gaps), 1e-3 * spacing);
    do {
        low = high;
        low_value = high_value;
        high = min(low + clamp(low_value, 0.5 * spacing, 2.0 * voxel.y), end);
        high_value = depth_in(phase, gaps_at(origin + high * direction));
    } while (high_value > 0.0 && high < end);

    Crossing crossing = Crossing(FAR, direction);
    float tries = high_value > 0.0 || end <= 0.0 ? FAR : 0.0;
    while (tries < 4.0) {  // regula falsi
        crossing.t = mix(low, high, low_value / (low_value - high_value));
        float value = depth_in(phase, gaps_at(origin + crossing.t * direction));
        if (value > 0.0) {
            low = crossing.t;
            low_value = value;
        } else {
            high = crossing.t;
            high_value = value;
        }
        tries += abs(value) < 1e-3 * spacing ? 4.0 : 1.0;
    }
    if (crossing.t < FAR) crossing.normal = phase_normal(phase, origin + crossing.t * direction, direction);
    return crossing;
}
#endif
