// Mesh obstacles, in their own frame: exact triangles for rays, a coarse field for distances.
// `mesh` is the first row of its tree in the sheet, its number of leaves, its slot in the field, and its size.
// Trees and fields are of models one unit long.
// sandbox/render/stage/bvh.py describes the tree.
#include "lib/common.glsl"

#ifdef MESHES
uniform sampler2D mesh_trees_texels;
uniform sampler3D mesh_distances, mesh_distances_texels;

vec4 tree_texel(int first_row, int index) {
    vec2 at = vec2(index & ((1 << MESH_SHEET_BITS) - 1), first_row + (index >> MESH_SHEET_BITS));
    return textureLod(mesh_trees_texels, (at + 0.5) / vec2(textureSize(mesh_trees_texels, 0)), 0.0);
}

struct Facet {
    int first_row;
    int leaves;
    int texel;     // the triangle's first
    vec2 weights;  // of its second and third corners
};

// The boxes of a node's two children.
struct Children {
    vec3 left_low, left_high, right_low, right_high;
};

vec3 corner_in(float word) {
    const int STEPS = 1 << MESH_BOX_BITS;
    ivec3 steps = (ivec3(floatBitsToInt(word) - MESH_BOX_BIAS) >> (MESH_BOX_BITS * ivec3(0, 1, 2))) & (STEPS - 1);
    return vec3(steps) * (MESH_BOX_SPAN / float(STEPS)) - 0.5 * MESH_BOX_SPAN;
}

// Of a node's texel. Node 0 counts as a leaf, whose triangle is at texel 0.
bool has_children(vec4 held) { return held.x > 0.0; }
Children children_in(vec4 held) { return Children(corner_in(held.x), corner_in(held.y), corner_in(held.z), corner_in(held.w)); }
int triangle_in(vec4 held) { return int(-held.x); }

// Where a ray enters a box before t; else FAR.
float entry_into(vec3 low, vec3 high, vec3 origin, vec3 inverse_direction, float t) {
    vec2 span = box_span(origin, inverse_direction, low, high);
    return max(span.x, 0.0) <= min(span.y * 1.00001, t) ? span.x : FAR;
}

// Climbs to the next node that is still to be visited, or to 0. The trail has a bit for each level, set if that
// node's sibling is one.
void climb(inout int node, inout int trail) {
    int levels = (floatBitsToInt(float(trail & -trail)) >> 23) - 127;  // its trailing zeros
    node = trail == 0 ? 0 : (node >> levels) ^ 1;
    trail = trail == 0 ? 0 : (trail >> levels) ^ 1;
}

// If the ray hits the model before t, shortens t and says where. It visits the nearer child first. `sides` is the t of the
// first facet by which it enters, and of the first by which it leaves; those are looked for until `slack` past the hit.
bool hit_mesh(vec4 mesh, vec3 origin, vec3 direction, inout float t, inout Facet facet, float slack, out vec2 sides) {
    int first_row = int(mesh.x), leaves = int(mesh.y);
    vec3 inverse_direction = reciprocal(direction);
    int node = 1, trail = 0, nearest = 0;
    vec2 nearest_weights = vec2(0);
    sides = vec2(FAR);
    vec4 held = tree_texel(first_row, node);
    while (node != 0) {  // as two nested `do` loops, Mesa 22.3 leaves holes in the mesh
        while (has_children(held)) {
            Children boxes = children_in(held);
            float left = entry_into(boxes.left_low, boxes.left_high, origin, inverse_direction, t + slack);
            float right = entry_into(boxes.right_low, boxes.right_high, origin, inverse_direction, t + slack);
            node = 2 * node + int(right < left);
            trail = 2 * trail + int(max(left, right) < FAR);
            if (min(left, right) == FAR) climb(node, trail);
            held = tree_texel(first_row, node);
        }
        int leaf = triangle_in(held);
        climb(node, trail);
        held = tree_texel(first_row, node);
        // Moller and Trumbore 1997.
        vec3 corner = tree_texel(first_row, leaf).xyz;
        vec3 edge1 = tree_texel(first_row, leaf + 1).xyz - corner;
        vec3 edge2 = tree_texel(first_row, leaf + 2).xyz - corner;
        vec3 p = cross(direction, edge2), q = cross(origin - corner, edge1);
        float determinant = dot(edge1, p);
        if (leaf != 0 && determinant != 0.0) {
            vec3 found = vec3(dot(origin - corner, p), dot(direction, q), dot(edge2, q)) / determinant;
            const float SEAM = 1e-4;  // neighbours overlap a little, so that no ray slips between them
            bool meets = min(found.x, found.y) >= -SEAM && found.x + found.y <= 1.0 + SEAM && found.z > 0.0;
            if (meets) sides = min(sides, determinant > 0.0 ? vec2(found.z, FAR) : vec2(FAR, found.z));
            if (meets && found.z < t) {
                t = found.z;
                nearest = leaf;
                nearest_weights = found.xy;
            }
        }
    }
    if (nearest != 0) facet = Facet(first_row, leaves, nearest, nearest_weights);
    return nearest != 0;
}

bool hit_mesh(vec4 mesh, vec3 origin, vec3 direction, inout float t, inout Facet facet) {
    vec2 sides;
    return hit_mesh(mesh, origin, direction, t, facet, 0.0, sides);
}

// The normal there; and for the pattern, the leaf, their number, and the weights.
void shade_facet(Facet facet, out vec3 normal, out vec4 place) {
    normal = tree_texel(facet.first_row, facet.texel + 3).xyz * (1.0 - facet.weights.x - facet.weights.y)
           + tree_texel(facet.first_row, facet.texel + 4).xyz * facet.weights.x
           + tree_texel(facet.first_row, facet.texel + 5).xyz * facet.weights.y;
    place = vec4(round(float(facet.texel - 4 * facet.leaves) / 6.0), facet.leaves, facet.weights);
}

// Not of unit length.
vec3 facet_normal(Facet facet) {
    vec3 corner = tree_texel(facet.first_row, facet.texel).xyz;
    return cross(tree_texel(facet.first_row, facet.texel + 1).xyz - corner, tree_texel(facet.first_row, facet.texel + 2).xyz - corner);
}

// The most that its smooth normal turns in a unit of length.
float facet_curvature(Facet facet) {
    mat3 corners, normals;
    for (int i = 0; i < 3; i++) {
        corners[i] = tree_texel(facet.first_row, facet.texel + i).xyz;
        normals[i] = tree_texel(facet.first_row, facet.texel + 3 + i).xyz;
    }
    float most = 0.0;
    for (int i = 0; i < 3; i++) {
        vec3 turn = normals[i] - normals[(i + 1) % 3], edge = corners[i] - corners[(i + 1) % 3];
        most = max(most, dot(turn, turn) / (dot(edge, edge) + 1e-12));
    }
    return sqrt(most);
}

float distance_in(sampler3D distances, vec4 mesh, vec3 half_size, vec3 point) {
    vec3 reach = half_size + MESH_FIELD_MARGIN * max3(half_size);
    vec3 inner = reach * (1.0 - 1.0 / float(MESH_FIELD_SIDE));
    vec3 within = clamp(point, -inner, inner);
    vec3 at = 0.5 + 0.5 * within / reach;
    at.z = (at.z + mesh.z) * float(MESH_FIELD_SIDE) / float(textureSize(distances, 0).z);
    return textureLod(distances, at, 0.0).r * mesh.w + distance(point, within);
}

float mesh_distance(vec4 mesh, vec3 half_size, vec3 point) { return distance_in(mesh_distances, mesh, half_size, point); }

// As hit_mesh, but by the field's nearest samples, over a span of a ray with a unit direction.
bool march_mesh(vec4 mesh, vec3 half_size, vec3 origin, vec3 direction, vec2 span, inout float t) {
    const float MOST_STEPS = 12.0, TOUCHING = 0.015;  // of its length
    float end = min(span.y, t), at = clamp(span.x, 0.0, max(end, 0.0)), steps = 0.0, gap;
    do {
        gap = distance_in(mesh_distances_texels, mesh, half_size, origin + at * direction);
        at += max(gap, 0.0);
    } while (gap > TOUCHING * mesh.w && at < end && ++steps < MOST_STEPS);
    bool hits = at < end;  // if it ran out of steps, it is skimming the surface
    if (hits) t = at;
    return hits;
}
#endif
