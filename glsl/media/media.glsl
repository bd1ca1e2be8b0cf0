// A ray is in air, in liquid or in glass. Where liquid wets glass there is no air between them, so what lies beyond a
// glass surface is whatever the liquid's field has there.
#include "liquid/march.glsl"
#include "liquid/medium.glsl"
#include "stage/glass.glsl"

// Its members are floats, since zink cannot compile an array that holds booleans.
struct Medium {
    float wet;  // 1 in liquid
#ifdef GLASS
    float glass;   // the solid that it is, or -1
    float shells;  // of meshes, that the ray is within
#endif
};

struct Boundary {
    float t;      // FAR if there is none
    vec3 normal;  // towards the side that the ray comes from
    vec3 offset;  // from there to a point just clear of it on that side
    Medium beyond;
    bool is_free;  // between liquid and air
};

#ifdef GLASS
Medium medium_of(bool wet) { return Medium(float(wet), -1.0, 0.0); }
float index_of(Medium medium) { return medium.glass >= 0.0 ? solid_color[int(medium.glass)].a : medium.wet > 0.5 ? ior : 1.0; }

// What is left of light after a way through it, leaving aside the liquid's own absorption.
vec3 past_glass(Medium medium, float metres) {
    return exp(-min(solid_color[int(max(medium.glass, 0.0))].rgb * (medium.glass >= 0.0 ? metres : 0.0), 60.0));
}
#else
Medium medium_of(bool wet) { return Medium(float(wet)); }
float index_of(Medium medium) { return medium.wet > 0.5 ? ior : 1.0; }
vec3 past_glass(Medium medium, float metres) { return vec3(1); }
#endif

// For a point that is in no mesh.
Medium medium_at(vec3 point) {
#ifdef WALLS_SPLATS  // there is no field, and glass is drawn empty
    Medium medium = medium_of(false);
#else
    Medium medium = medium_of(point == clamp(point, field_low, field_high) && distance_at(point) < 0.0);
#endif
#ifdef GLASS
    medium.glass = float(glass_at(point));
    medium.wet *= float(medium.glass < 0.0);
#endif
    return medium;
}

Boundary next_free_surface(vec3 origin, vec3 direction, float t_max, bool wet) {
#ifdef WALLS_SPLATS
    Crossing crossing = Crossing(FAR, vec3(0, 1, 0));
#else
    Crossing crossing = next_crossing(origin, direction, t_max, wet);
#endif
    return Boundary(crossing.t, wet ? -crossing.normal : crossing.normal, clear_of_surface(vec3(0), crossing.normal, wet), medium_of(!wet), true);
}

// The next change of medium along a unit direction, short of an opaque solid at `t_max`.
Boundary next_boundary(vec3 origin, vec3 direction, float t_max, Medium medium) {
#ifndef GLASS
    return next_free_surface(origin, direction, t_max, medium.wet > 0.5);
#else
    // Glass that stands on something has a film of air under it, which is a mirror from within.
    bool in_glass = medium.glass >= 0.0;
    GlassHit hit = hit_glass(origin, direction, t_max + (in_glass ? TOUCHING : -TOUCHING) * scene_scale);
    Boundary boundary = Boundary(FAR, vec3(0), vec3(0), medium, true);
    if (!in_glass) boundary = next_free_surface(origin, direction, min(t_max, hit.t), medium.wet > 0.5);
    // Just clear of the liquid must not be inside the glass.
    boundary.offset *= saturate(0.1 * (hit.t - boundary.t) / (length(boundary.offset) + 1e-20));
    if (hit.t < FAR && hit.t <= boundary.t) {
        float side = dot(hit.facing, direction) < 0.0 ? 1.0 : -1.0;
        vec3 offset = side * GLASS_CLEARANCE * scene_scale * hit.facing;
        Medium beyond = medium_at(origin + hit.t * direction - offset);
        bool is_mesh = hit.solid >= glass_ends.y;
        float shells = max(medium.shells + (is_mesh ? side : 0.0), 0.0);
        if (shells > 0.0) beyond = Medium(0.0, is_mesh && side > 0.0 ? float(hit.solid) : medium.glass, shells);
        boundary = Boundary(hit.t, side * hit.normal, offset, beyond, false);
    }
    return boundary;
#endif
}

// The first opaque solid along a ray that may have just left glass which rests on it.
Hit hit_past_boundary(vec3 origin, vec3 direction) {
#ifdef GLASS
    float back = 4.0 * TOUCHING * scene_scale;
    Hit hit = hit_solids(origin - back * direction, direction);
    hit.t -= hit.t < FAR ? back : 0.0;
    return hit;
#else
    return hit_solids(origin, direction);
#endif
}
