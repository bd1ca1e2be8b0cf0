// The liquid as screen space knows it: per pixel, the depths between which there is liquid. With LAYERED
// there are two such pairs, the first body along the pixel's ray and the last.
#include "liquid/buffers.glsl"
#include "lib/camera.glsl"
#include "liquid/field.glsl"
#include "shading/effort.glsl"

#ifdef LAYERED
uniform sampler2D last_body;  // its three buffers, one above the other
const float FRONT_ROW = 0.0, BACK_ROW = 1.0, BOUNDS_ROW = 2.0;

vec3 of_last_body(float row, vec2 at) {
    float inset = 0.5 / buffer_size.y;
    return textureLod(last_body, vec2(at.x, (row + clamp(at.y, inset, 1.0 - inset)) / 3.0), 0.0).xyz;
}
#endif

// A point's place in depth: how far in front of the nearest body it is, and how far behind. Both are
// negative inside it, and FAR where its pixel has no liquid.
struct Place {
    vec2 outside;
    vec2 uv;
    bool in_last;
};

vec2 outside_of(vec3 stored, vec3 projected) {
    return stored.z > 0.3 ? vec2(1, -1) * (stored.xy / stored.z - projected.z) : vec2(FAR);
}

float distance_outside(Place place) { return max(place.outside.x, place.outside.y); }

Place place_of(vec3 point) {
    probes_made += 1.0;
    vec3 projected = project(point);
    Place place = Place(outside_of(textureLod(bounds, projected.xy, 0.0).xyz, projected), projected.xy, false);
#ifdef LAYERED
    Place last = Place(outside_of(of_last_body(BOUNDS_ROW, projected.xy), projected), projected.xy, true);
    if (distance_outside(last) < distance_outside(place)) place = last;
#endif
    return place;
}

// The outward normal of the free surface there; zero if there is none.
vec3 surface_normal(Place place, bool at_front) {
    vec3 normal = at_front ? textureLod(front_surface, place.uv, 0.0).xyz : textureLod(back_surface, place.uv, 0.0).xyz;
#ifdef LAYERED
    if (place.in_last) normal = of_last_body(at_front ? FRONT_ROW : BACK_ROW, place.uv);
#endif
    return normalize_or(normal, vec3(0));
}
