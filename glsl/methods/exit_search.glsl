// Where a ray inside the liquid leaves its free surface: the search of Imai et al., within a bracket of our own.
#include "methods/imai.glsl"

#ifdef LAYERED
const float EXIT_PROBES = 12.0;
#else
const float EXIT_PROBES = 4.0;
#endif
const float FRONT_SLACK = 0.5;  // spacings; the ray starts on the front surface, which must not stop it
const float LEAST_SHARE = 0.05;  // of the bracket; a secant step is kept this far off its ends
const float ILLINOIS = 0.75;     // shrinks the value at an end that has not moved, so that it cannot stall
const float FACING_BACK = -0.3;  // a normal that opposes the ray by more than this cosine is no exit's

bool is_outside(Place place) { return max(place.outside.x - FRONT_SLACK * spacing, place.outside.y) > 0.0; }

// The paper's delta z, or its twin for a ray that leaves through the front.
float depth_difference(Place place, bool through_front) {
    float in_front = place.outside.x - FRONT_SLACK * spacing;
    return through_front || in_front > 0.0 ? max(in_front, delta_z(place)) : delta_z(place);
}

// `t_end` is where the ray meets a solid or a wall. If the liquid is not there, the ray must have left it.
// The paper starts from the far plane, which a ray across the view never reaches. This brackets the exit with
// a few probes, one of them just past the pixel's own back depth, where a thin body ends.
Exit find_exit(vec3 origin, vec3 direction, float t_end, bool end_is_dry, float shortest_probe) {
    Place inner = place_of(origin), outer = inner;
    float deepening = dot(direction, camera_axes[2]);
    float ahead = deepening > 0.0 ? -inner.outside.y : -inner.outside.x;
    float past_back = 1.25 * max(ahead, 0.0) / max(abs(deepening), 1e-3) + shortest_probe;
    float stride = max(1.001 * t_end / EXIT_PROBES, (end_is_dry ? 2.0 : 4.0) * shortest_probe);
    float last = end_is_dry ? t_end : t_end - 0.5 * stride;
    float low = 0.0, high = 0.0;
    bool leaves = false;
    do {  // llvmpipe would run the body of a `while` once more, masked
        low = high;
        inner = outer;
        high = min(min(low + stride, low < past_back ? past_back : FAR), last);
        outer = place_of(origin + high * direction);
        leaves = is_outside(outer) && last > 0.0;
    } while (!leaves && high < last);
    if (!leaves) return Exit(FAR, vec3(0));

    bool through_front = outer.outside.x > outer.outside.y;
    float low_value = min(depth_difference(inner, through_front), -0.5 * spacing);
    float high_value = depth_difference(outer, through_front);
#if defined(SEARCH_BINARY) && !defined(LAYERED)  // which brackets more finely by itself
    vec2 range = span_of_back_depths(origin, direction);
    if (deepening > 0.0 && !through_front && high_value < FAR * 0.5) low = clamp(range.x, low, high);
    if (deepening > 0.0) high = clamp(range.y, low, high);
#endif
    searches_made += 1.0;
    float t = high;
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        search_iterations += 1.0;
#ifdef SEARCH_BINARY
        t = 0.5 * (low + high);
#else
        // Off the liquid there is no depth, so halve.
        float share = clamp(secant_share(low_value, high_value), LEAST_SHARE, 1.0 - LEAST_SHARE);
        t = mix(low, high, high_value < FAR * 0.5 ? share : 0.5);
#endif
        Place place = place_of(origin + t * direction);
        float value = depth_difference(place, through_front);
        bool converged = abs(value) < TOLERANCE * spacing;
        if (value > 0.0 && !converged) {
            high = t;
            high_value = value;
            outer = place;
            low_value *= i > 0 ? ILLINOIS : 1.0;
        } else {
            low = t;
            low_value = value;
            inner = place;
        }
        if (converged || high - low < TOLERANCE * spacing) break;
    }
    Place last_known = high_value < FAR * 0.5 ? outer : inner;
    vec3 normal = surface_normal(inner, last_known.outside.x > last_known.outside.y && high_value < FAR * 0.5);
    return dot(normal, direction) > FACING_BACK && normal != vec3(0) ? Exit(t, normal) : Exit(FAR, vec3(0));
}
