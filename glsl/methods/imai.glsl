// The search of Imai et al. 2014, section 3.3, as published; and the binary search that they compare it with.
#include "shading/bodies.glsl"
#include "stage/solids.glsl"

#ifdef SEARCH_BINARY
uniform sampler2D back_depth_range;  // least, -greatest
#endif

const int MOST_ITERATIONS = 12;
const int MOST_HALVINGS = 16;
const float TOLERANCE = 0.1;  // spacings; the paper's epsilon

struct Exit {
    float t;  // FAR if the ray stays in the liquid to its end
    vec3 normal;
};

// Equation 4.
vec3 along_ray(vec3 origin, vec3 direction, float t) { return origin + t * direction; }

// Equation 5: how far behind the back surface a place is. It is not valid where its pixel has no liquid.
float delta_z(Place place) { return place.outside.y; }
bool is_valid(Place place) { return delta_z(place) < 0.5 * FAR; }

// Equation 7, the root of equation 6, as a share of the way from t_s to t_e.
float secant_share(float delta_s, float delta_e) { return delta_s / (delta_s - delta_e); }

// Equation 8, for any depth. A ray that runs across the view would never get there, so it is given a slope.
float parameter_at_depth(vec3 origin, vec3 direction, float depth) {
    return (depth - view_depth(origin)) / max(dot(direction, camera_axes[2]), 1e-3);
}

// Our view has no far plane. This is the nearest that would hold the whole floor.
float far_plane() { return distance(eye, 0.5 * tank_size) + FLOOR_RADIUS * scene_scale; }

// Figure 4: halves the way from a valid parameter to t, until the depth there is valid too.
Place halve_until_valid(vec3 origin, vec3 direction, float valid, inout float t) {
    Place place;
    int halvings = 0;
    t = 2.0 * t - valid;
    do {
        t = 0.5 * (valid + t);
        place = place_of(along_ray(origin, direction, t));
    } while (!is_valid(place) && ++halvings < MOST_HALVINGS);
    return place;
}

Exit secant_search(vec3 origin, vec3 direction) {
    float t_s = 0.0, t_e = parameter_at_depth(origin, direction, far_plane());
    float delta_s = delta_z(place_of(origin));
    Place place = halve_until_valid(origin, direction, t_s, t_e);
    float t = t_e, delta_e = delta_z(place);
    searches_made += 1.0;
    for (int i = 0; i < MOST_ITERATIONS && abs(delta_z(place)) > TOLERANCE * spacing; i++) {
        if (!is_valid(place) || abs(delta_s - delta_e) < 1e-6 * spacing) break;
        search_iterations += 1.0;
        t = max(mix(t_s, t_e, secant_share(delta_s, delta_e)), 0.0);
        place = halve_until_valid(origin, direction, t > t_e ? t_e : t_s, t);
        // The new point replaces one end, such that t_s < t_e; between them, the end on its own side of zero.
        bool is_start = t < t_s || (t < t_e && (delta_z(place) < 0.0) == (delta_s < 0.0));
        if (t < t_s) { t_e = t_s; delta_e = delta_s; }
        else if (t > t_e) { t_s = t_e; delta_s = delta_e; }
        if (is_start) { t_s = t; delta_s = delta_z(place); }
        else { t_e = t; delta_e = delta_z(place); }
    }
    return Exit(t, surface_normal(place, false));
}

#ifdef SEARCH_BINARY
// Oliveira and Brauwers 2007: the exit lies between the least and the greatest back depth.
vec2 span_of_back_depths(vec3 origin, vec3 direction) {
    vec2 depths = abs(texelFetch(back_depth_range, ivec2(0), 0).xy);
    return vec2(parameter_at_depth(origin, direction, depths.x), parameter_at_depth(origin, direction, depths.y));
}

Exit binary_search(vec3 origin, vec3 direction) {
    vec2 span = max(span_of_back_depths(origin, direction), 0.0);
    Place valid = Place(vec2(0), project(origin).xy, false);
    float t = 0.0;
    searches_made += 1.0;
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        search_iterations += 1.0;
        t = 0.5 * (span.x + span.y);
        Place place = place_of(along_ray(origin, direction, t));
        if (is_valid(place)) valid = place;
        span = delta_z(place) > 0.0 ? vec2(span.x, t) : vec2(t, span.y);
        if (min(abs(delta_z(place)), span.y - span.x) < TOLERANCE * spacing) break;
    }
    return Exit(t, surface_normal(valid, false));
}
#endif

// These always end on the back surface, unless that is beyond `t_end`.
Exit find_exit_as_published(vec3 origin, vec3 direction, float t_end) {
#ifdef SEARCH_BINARY
    Exit exit = binary_search(origin, direction);
#else
    Exit exit = secant_search(origin, direction);
#endif
    return exit.t < t_end && exit.normal != vec3(0) ? exit : Exit(FAR, vec3(0));
}
