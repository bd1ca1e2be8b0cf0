// Where a ray that has left the liquid enters it again.
#include "methods/exit_search.glsl"

const int ENTRY_PROBES = 12;
const int ENTRY_HALVINGS = 6;

// `t_end` is where the ray meets a solid or leaves the liquid's box.
Exit find_entry(vec3 origin, vec3 direction, float t_end) {
    float low = min(spacing, t_end), high = low;
    float stride = max((t_end - low) / float(ENTRY_PROBES), spacing);
    Place inner = place_of(origin);
    bool enters = false, was_in_air = false;
    for (int i = 0; i <= ENTRY_PROBES && !enters && low < t_end; i++) {
        high = min(low + (i == 0 ? 0.0 : stride), t_end);
        inner = place_of(origin + high * direction);
        bool inside = distance_outside(inner) < 0.0;
        enters = inside && was_in_air;
        was_in_air = !inside;
        if (!enters) low = high;
    }
    for (int i = 0; i < ENTRY_HALVINGS && enters; i++) {
        float middle = 0.5 * (low + high);
        Place place = place_of(origin + middle * direction);
        if (distance_outside(place) < 0.0) {
            high = middle;
            inner = place;
        } else {
            low = middle;
        }
    }
    // Depth alone also "enters" the hidden air behind a body's outline; there no surface is close by.
    vec3 normal = surface_normal(inner, inner.outside.x > inner.outside.y);
    bool at_surface = distance_outside(inner) > -4.0 * spacing && dot(normal, direction) < 0.0;
    return enters && at_surface ? Exit(high, normal) : Exit(FAR, vec3(0));
}
