// The liquid as screen space knows it: per pixel, the depths between which there is liquid. With LAYERED
// there are two such pairs, the first body along the pixel's ray and the last.
#include "liquid/buffers.glsl"
#include "lib/camera.glsl"
#include "liquid/field.glsl"

#ifdef LAYERED
uniform sampler2D last_front_surface;
uniform sampler2D last_back_surface;
uniform sampler2D last_bounds;
#endif

// A point's place in depth: how far in front of the nearest body it is, and how far behind. Both are
// negative inside it, and FAR where its pixel has no liquid.
struct Place {
    vec2 outside;
    vec2 uv;
    bool in_last;
};

vec2 outside_of(sampler2D body, vec3 projected) {
    vec3 stored = textureLod(body, projected.xy, 0.0).xyz;
    return stored.z > 0.3 ? vec2(1, -1) * (stored.xy / stored.z - projected.z) : vec2(FAR);
}

float distance_outside(Place place) { return max(place.outside.x, place.outside.y); }

float probes = 0.0;  // made for this pixel

Place place_of(vec3 point) {
    probes += 1.0;
    vec3 projected = project(point);
    Place place = Place(outside_of(bounds, projected), projected.xy, false);
#ifdef LAYERED
    Place last = Place(outside_of(last_bounds, projected), projected.xy, true);
    if (distance_outside(last) < distance_outside(place)) place = last;
#endif
    return place;
}

// The outward normal of the free surface there; zero if there is none.
vec3 surface_normal(Place place, bool at_front) {
    vec3 normal = at_front ? textureLod(front_surface, place.uv, 0.0).xyz : textureLod(back_surface, place.uv, 0.0).xyz;
#ifdef LAYERED
    vec3 last_front = textureLod(last_front_surface, place.uv, 0.0).xyz;
    vec3 last_back = textureLod(last_back_surface, place.uv, 0.0).xyz;
    if (place.in_last) normal = at_front ? last_front : last_back;
#endif
    return normalize_or(normal, vec3(0));
}
