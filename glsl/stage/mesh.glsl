// Mesh obstacles, in their own frame: exact triangles for rays, a coarse field for distances.
// `mesh` is the first row of its tree in the sheet, its number of leaves, and its slot in the field.
// sandbox/render/stage/bvh.py describes the tree.
#include "lib/common.glsl"

#ifdef MESHES
uniform sampler2D mesh_trees;
uniform sampler3D mesh_distances;

vec4 tree_texel(int first_row, int index) {
    return texelFetch(mesh_trees, ivec2(index & ((1 << MESH_SHEET_BITS) - 1), first_row + (index >> MESH_SHEET_BITS)), 0);
}

// If the ray hits the mesh before t, shortens t and gives the normal there, and the facet: the leaf, their number,
// and the weights of its second and third corners.
bool hit_mesh(vec3 mesh, vec3 origin, vec3 direction, inout float t, out vec3 normal, out vec4 facet) {
    int first_row = int(mesh.x), leaves = int(mesh.y);
    vec3 inverse_direction = reciprocal(direction);
    int node = 1, nearest = 0;
    vec2 nearest_weights = vec2(0);
    while (node != 0) {
        int leaf = 0;
        while (node != 0 && leaf == 0) {
            vec4 low = tree_texel(first_row, 2 * node);
            vec2 span = box_span(origin, inverse_direction, low.xyz, tree_texel(first_row, 2 * node + 1).xyz);
            bool inside = max(span.x, 0.0) <= min(span.y * 1.00001, t);
            leaf = inside && node >= leaves ? 4 * leaves + 6 * (node - leaves) : 0;
            node = inside && node < leaves ? 2 * node : int(low.w);
        }
        // Moller and Trumbore 1997.
        vec3 corner = tree_texel(first_row, leaf).xyz;
        vec3 edge1 = tree_texel(first_row, leaf + 1).xyz - corner;
        vec3 edge2 = tree_texel(first_row, leaf + 2).xyz - corner;
        vec3 p = cross(direction, edge2), q = cross(origin - corner, edge1);
        float determinant = dot(edge1, p);
        if (leaf != 0 && determinant != 0.0) {
            vec3 found = vec3(dot(origin - corner, p), dot(direction, q), dot(edge2, q)) / determinant;
            const float SEAM = 1e-4;  // neighbours overlap a little, so that no ray slips between them
            if (min(found.x, found.y) >= -SEAM && found.x + found.y <= 1.0 + SEAM && found.z > 0.0 && found.z < t) {
                t = found.z;
                nearest = leaf;
                nearest_weights = found.xy;
            }
        }
    }
    normal = tree_texel(first_row, nearest + 3).xyz * (1.0 - nearest_weights.x - nearest_weights.y)
           + tree_texel(first_row, nearest + 4).xyz * nearest_weights.x
           + tree_texel(first_row, nearest + 5).xyz * nearest_weights.y;
    facet = vec4(round(float(nearest - 4 * leaves) / 6.0), leaves, nearest_weights);
    return nearest != 0;
}

float mesh_distance(vec3 mesh, vec3 half_size, vec3 point) {
    vec3 reach = half_size + MESH_FIELD_MARGIN * max3(half_size);
    vec3 inner = reach * (1.0 - 1.0 / float(MESH_FIELD_SIDE));
    vec3 within = clamp(point, -inner, inner);
    vec3 at = 0.5 + 0.5 * within / reach;
    at.z = (at.z + mesh.z) * float(MESH_FIELD_SIDE) / float(textureSize(mesh_distances, 0).z);
    return textureLod(mesh_distances, at, 0.0).r + distance(point, within);
}
#endif
