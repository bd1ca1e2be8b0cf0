// For each voxel, the nearest wall, from the solids' exact surfaces. See liquid/walls/sides.glsl.
#include "liquid/walls/chosen.glsl"

layout(location = 0) out vec4 plane;  // the wall's normal, and the height over its middle; zero if none is near
layout(location = 1) out float clearance;  // from any wall; negative inside

const float REACH = 2.7, THICKEST = 6.0;  // voxels

struct Nearest {
    float height;  // over the surface
    vec3 normal;
    float thickness;
};

Nearest nearest_on_box(vec3 local, vec3 half_size) {
    vec3 outside = local - clamp(local, -half_size, half_size);
    vec3 normal = normalize_or(outside, box_normal(local, -half_size, half_size));
    float height = length(outside) + min(max3(abs(local) - half_size), 0.0);
    return Nearest(height, normal, box_span(local - height * normal, reciprocal(-normal), -half_size, half_size).y);
}

Nearest nearest_on_cylinder(vec3 local, vec3 half_size) {
    vec2 past = past_cylinder(local, half_size), beyond = max(past, 0.0);
    vec3 outside = beyond.x * cylinder_radial(local) + vec3(0.0, beyond.y * sign(local.y), 0.0);
    vec3 normal = normalize_or(outside, cylinder_normal(local, half_size));
    float height = length(beyond) + min(max(past.x, past.y), 0.0);
    return Nearest(height, normal, max(cylinder_span(local - height * normal, -normal, half_size).y, 0.0));
}

#ifdef MESHES
// The weights of a triangle's second and third corners, at its nearest point to the origin.
vec2 nearest_weights(vec3 corner, vec3 edge1, vec3 edge2) {
    vec3 normal = cross(edge1, edge2), edge3 = edge2 - edge1;
    vec2 within = vec2(dot(cross(edge2, corner), normal), dot(cross(corner, edge1), normal)) / max(dot(normal, normal), 1e-30);
    vec3 along = vec3(dot(corner, edge1), dot(corner, edge2), dot(corner + edge1, edge3));
    along = clamp(-along / max(vec3(dot(edge1, edge1), dot(edge2, edge2), dot(edge3, edge3)), 1e-30), 0.0, 1.0);
    vec3 gaps = vec3(length(corner + along.x * edge1), length(corner + along.y * edge2), length(corner + edge1 + along.z * edge3));
    vec2 on_edge = gaps.x <= min(gaps.y, gaps.z) ? vec2(along.x, 0.0) : gaps.y <= gaps.z ? vec2(0.0, along.y) : vec2(1.0 - along.z, along.z);
    return min(within.x, within.y) > 0.0 && within.x + within.y < 1.0 ? within : on_edge;
}

// In the model's units. The height is FAR if no triangle is within reach.
Nearest nearest_on_mesh(vec4 mesh, vec3 point, float reach, float thickest) {
    int first_row = int(mesh.x), leaves = int(mesh.y), node = int(reach > 0.0), trail = 0;
    Facet facet = Facet(first_row, leaves, 0, vec2(0));
    vec3 away = vec3(0);
    vec4 held = tree_texel(first_row, node);
    while (node != 0) {  // as in hit_mesh
        while (has_children(held)) {
            Children boxes = children_in(held);
            float left = distance(point, clamp(point, boxes.left_low, boxes.left_high));
            float right = distance(point, clamp(point, boxes.right_low, boxes.right_high));
            node = 2 * node + int(right < left);
            trail = 2 * trail + int(max(left, right) < reach);
            if (min(left, right) >= reach) climb(node, trail);
            held = tree_texel(first_row, node);
        }
        int leaf = triangle_in(held);
        climb(node, trail);
        held = tree_texel(first_row, node);
        vec3 corner = tree_texel(first_row, leaf).xyz;
        vec3 edge1 = tree_texel(first_row, leaf + 1).xyz - corner, edge2 = tree_texel(first_row, leaf + 2).xyz - corner;
        vec2 weights = nearest_weights(corner - point, edge1, edge2);
        vec3 offset = point - corner - weights.x * edge1 - weights.y * edge2;
        if (leaf != 0 && length(offset) < reach) {
            reach = length(offset);
            away = offset;
            facet = Facet(first_row, leaves, leaf, weights);
        }
    }
    if (facet.texel == 0) return Nearest(FAR, vec3(0), 0.0);
    vec3 shaded;
    vec4 place;
    shade_facet(facet, shaded, place);
    float side = dot(away, shaded) < 0.0 ? -1.0 : 1.0;
    vec3 normal = reach > 1e-4 ? side * away / reach : normalize_or(shaded, vec3(0, 1, 0));
    hit_mesh(mesh, point - away - 1e-4 * normal, -normal, thickest, facet);
    return Nearest(side * reach, normal, thickest);
}
#endif

void main() {
    vec3 point = voxel_center();
    float reach = REACH * voxel.y, nearest_wall = reach;
    plane = vec4(0);
    clearance = reach;
    for (int n = 0; n < chosen_count; n++) {
        int i = int(chosen_and_kind[n].x);
        vec3 half_size = solid_half_size[i], local = (point - solid_center[i]) * solid_axes[i];
        Nearest nearest = nearest_on_box(local, half_size);
        if (is_cylinder(i)) nearest = nearest_on_cylinder(local, half_size);
#ifdef MESHES
        if (chosen_and_kind[n].y == 2.0) {
            float size = solid_mesh[i].w, roughly = mesh_distance(solid_mesh[i], half_size, local);
            // Its field is too coarse for a thin wall, but it spares most voxels the search.
            bool is_searched = abs(roughly) < reach + size / float(MESH_FIELD_SIDE);
            nearest = nearest_on_mesh(solid_mesh[i], local / size, is_searched ? reach / size : 0.0, THICKEST * voxel.y / size);
            nearest.height = nearest.height < FAR ? size * nearest.height : sign(roughly) * reach;
            nearest.thickness *= size;
        }
#endif
        clearance = min(clearance, nearest.height);
        if (abs(nearest.height) < nearest_wall) {
            nearest_wall = abs(nearest.height);
            plane = vec4(solid_axes[i] * nearest.normal, nearest.height + 0.5 * nearest.thickness);
        }
    }
}
