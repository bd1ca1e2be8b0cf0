// Glass obstacles, hit exactly from outside or from within. They follow the opaque ones in the solids' arrays, where
// the colour of each is its absorption per metre, then its index of refraction; and its look is a `Boundary`'s film.
#include "stage/solids.glsl"

#ifdef GLASS
// In scene scales: how far a ray starts from the surface that it has left, and within which two surfaces touch.
const float GLASS_CLEARANCE = 2e-5, TOUCHING = 1e-4;

uniform float glass_rank[MAX_SOLIDS];  // by volume, from the smallest; FAR for a sheet, which holds nothing
#ifdef FROSTED
uniform float glass_slopes[MAX_SOLIDS];  // of its microfacets: the square of its roughness
float slope_of(int solid) { return glass_slopes[solid]; }
#else
float slope_of(int solid) { return 0.0; }
#endif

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

// Removes the first member of a set that has a bit for each solid, and returns it.
int take_lowest(inout uvec2 members) {
    bool is_low = members.x != 0u;
    uint word = is_low ? members.x : members.y, bit = word & (~word + 1u);
    members ^= is_low ? uvec2(bit, 0u) : uvec2(0u, bit);
    return clamp((floatBitsToInt(float(bit)) >> 23) - (is_low ? 127 : 95), 0, MAX_SOLIDS - 1);
}

// Surfaces that touch are crossed as one.
struct GlassHit {
    float t;     // FAR if nothing was hit
    float last;  // the t of the farthest of them
    int solid;
    vec3 normal;   // outwards, and smooth
    vec3 facing;   // outwards, of the flat facet
    uvec2 shells;  // beyond them
    float curvature;
};

// For a unit direction, from within these shells. The solids' arrays are read only in the loops, where all rays read
// the same row; that is quicker than looking up the nearest afterwards.
GlassHit hit_glass(vec3 origin, vec3 direction, float t_max, uvec2 shells) {
    float nearest = t_max, last = 0.0, curvature = 0.0, slack = TOUCHING * scene_scale;
    int found = -1;
    vec3 normal = vec3(0);
    for (int i = solid_ends.z; i < glass_ends.y; i++) {
        vec2 span = i < glass_ends.x ? span_of_ball(i, origin, direction) : span_of_prism(i, origin, direction);
        float t = span.x >= span.y || span.y <= 0.0 ? FAR : span.x > 0.0 ? span.x : span.y;
        if (t < nearest + slack) last = t + slack < nearest ? t : max(last, t);
        if (t < nearest) {
            nearest = t;
            found = i;
            vec3 offset = origin + t * direction - solid_center[i];
            normal = i < glass_ends.x ? offset : solid_axes[i] * prism_normal(i, offset * solid_axes[i]);
            curvature = i < glass_ends.x ? 1.0 / solid_half_size[i].x : 0.0;
        }
    }
    vec3 facing = normal;
    uvec2 beyond = shells;
#ifdef MESHES
    Facet facet = Facet(0, 2, 0, vec2(0));
    mat3 axes = mat3(1);
    // Each ray lists the meshes whose boxes it meets, so that neighbours can search different trees at once.
    uvec2 met = uvec2(0);
    int i = min(glass_ends.y, MAX_SOLIDS - 1);
    do {
        vec3 reach = solid_half_size[i] + slack;
        vec2 span = box_span((origin - solid_center[i]) * solid_axes[i], reciprocal(direction * solid_axes[i]), -reach, reach);
        uint bit = uint(max(span.x, 0.0) <= min(span.y, nearest + slack) && glass_ends.y < glass_ends.z) << (i & 31);
        met |= i < 32 ? uvec2(bit, 0u) : uvec2(0u, bit);
    } while (++i < glass_ends.z);
    while (met != uvec2(0)) {
        i = take_lowest(met);
        mat3 to_model = solid_axes[i] / solid_mesh[i].w;
        float before = nearest;
        vec2 sides;
        if (hit_mesh(solid_mesh[i], (origin - solid_center[i]) * to_model, direction * to_model, nearest, facet, slack, sides)) {
            found = i;
            axes = solid_axes[i];
            curvature = 1.0 / solid_mesh[i].w;
        }
        bool is_alone = nearest + slack < before;
        vec2 crossed = vec2(lessThan(sides, vec2(nearest + slack)));
        beyond = with_shells_entered(is_alone ? shells : beyond, i, int(crossed.x - crossed.y));
        last = max(is_alone ? 0.0 : last, max(crossed.x * sides.x, crossed.y * sides.y));
    }
    if (found >= glass_ends.y) {
        vec4 place;
        shade_facet(facet, normal, place);
        normal = axes * normal;
        facing = axes * facet_normal(facet);
        curvature *= facet_curvature(facet);
    }
#endif
    facing = normalize_or(facing, -direction);
    return GlassHit(found < 0 ? FAR : nearest, last, max(found, 0), normalize_or(normal, facing), facing, beyond, curvature);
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
