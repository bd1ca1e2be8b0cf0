// Glass obstacles, hit exactly from outside or from within. They follow the opaque ones in the solids' arrays, where
// the colour of each is its absorption per metre, then its index of refraction; and its look is a `Boundary`'s film.
#include "stage/solids.glsl"

#ifdef GLASS
// In scene scales: how far a ray starts from the surface that it has left, and within which two surfaces touch.
const float GLASS_CLEARANCE = 2e-5, TOUCHING = 1e-4;

uniform float glass_rank[MAX_SOLIDS];  // by volume, from the smallest; FAR for a sheet, which holds nothing

// Whether a mesh holds a point, only a ray's history tells. So a ray counts each mesh's shells that it is within, in
// this many bits. The meshes take turns in the two words.
uniform int shell_bits;

uint shells_within(uvec2 shells, int solid) {
    int place = solid - glass_ends.y;
    return (((place & 1) == 0 ? shells.x : shells.y) >> ((place >> 1) * shell_bits)) & ((1u << shell_bits) - 1u);
}

uvec2 with_shells_entered(uvec2 shells, int solid, int entered) {
    int place = solid - glass_ends.y, before = int(shells_within(shells, solid));
    uint change = uint(before ^ clamp(before + entered, 0, (1 << shell_bits) - 1)) << ((place >> 1) * shell_bits);
    return shells ^ ((place & 1) == 0 ? uvec2(change, 0u) : uvec2(0u, change));
}

// Surfaces that touch are crossed as one.
struct GlassHit {
    float t;     // FAR if nothing was hit
    float last;  // the t of the farthest of them
    int solid;
    vec3 normal;   // outwards, and smooth
    vec3 facing;   // outwards, of the flat facet
    uvec2 shells;  // beyond them
};

// For a unit direction, from within these shells.
GlassHit hit_glass(vec3 origin, vec3 direction, float t_max, uvec2 shells) {
    GlassHit hit = GlassHit(t_max, 0.0, -1, vec3(0), vec3(0), shells);
    float slack = TOUCHING * scene_scale;
    for (int i = solid_ends.z; i < glass_ends.y; i++) {
        vec2 span = i < glass_ends.x ? span_of_ball(i, origin, direction) : span_of_prism(i, origin, direction);
        float t = span.x > 0.0 ? span.x : span.y;
        if (span.x < span.y && t > 0.0 && t < hit.t + slack) {
            hit.last = t + slack < hit.t ? t : max(hit.last, t);
            hit.solid = t < hit.t ? i : hit.solid;
            hit.t = min(hit.t, t);
        }
    }
#ifdef MESHES
    Facet facet = Facet(0, 2, 0, vec2(0));
    for (int i = glass_ends.y; i < glass_ends.z; i++) {
        mat3 to_model = solid_axes[i] / solid_mesh[i].w;
        float before = hit.t;
        vec2 sides;
        if (hit_mesh(solid_mesh[i], (origin - solid_center[i]) * to_model, direction * to_model, hit.t, facet, slack, sides)) hit.solid = i;
        if (hit.t + slack < before) hit = GlassHit(hit.t, 0.0, i, vec3(0), vec3(0), shells);
        vec2 crossed = vec2(lessThan(sides, vec2(hit.t + slack)));
        hit.shells = with_shells_entered(hit.shells, i, int(crossed.x - crossed.y));
        hit.last = max(hit.last, max(crossed.x * sides.x, crossed.y * sides.y));
    }
#endif
    int i = max(hit.solid, 0);
    vec3 half_size = solid_half_size[i], local = (origin + hit.t * direction - solid_center[i]) * solid_axes[i];
    vec3 normal = i < glass_ends.x ? local / half_size : prism_normal(i, local), facing = normal;
#ifdef MESHES
    if (hit.solid >= glass_ends.y) {
        vec4 place;
        shade_facet(facet, normal, place);
        facing = facet_normal(facet);
    }
#endif
    facing = normalize_or(solid_axes[i] * facing, -direction);
    return GlassHit(hit.solid < 0 ? FAR : hit.t, hit.last, i, normalize_or(solid_axes[i] * normal, facing), facing, hit.shells);
}

GlassHit hit_glass(vec3 origin, vec3 direction, float t_max) { return hit_glass(origin, direction, t_max, uvec2(0)); }

// The glass that a point within these shells is in, or -1. Where solids overlap, the smaller is inside the larger.
int glass_at(vec3 point, uvec2 shells) {
    vec2 found = vec2(FAR, -1);  // its rank, and which it is
    for (int i = solid_ends.z; i < glass_ends.y; i++) {
        float outside = i < glass_ends.x ? ball_distance(i, point) : prism_distance(i, point);
        if (outside < 0.0 && glass_rank[i] < found.x) found = vec2(glass_rank[i], i);
    }
    for (int i = glass_ends.y; i < glass_ends.z; i++) {
        if (shells_within(shells, i) > 0u && glass_rank[i] < found.x) found = vec2(glass_rank[i], i);
    }
    return int(found.y);
}
#endif
