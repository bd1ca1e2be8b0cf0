// Which neighbouring voxels a wall parts. See liquid/walls/sides.glsl.
#include "gl/volume.glsl"

uniform sampler3D wall_planes;

vec4 wall_plane_at(ivec3 index) { return texelFetch(wall_planes, clamp(index, ivec3(0), textureSize(wall_planes, 0) - 1), 0); }

// Whether two places, whose nearest walls have these normals, are back to back. `way` leads from the first to the second.
bool are_parted(vec3 first, vec3 second, vec3 way) { return dot(first, second) < 0.0 && dot(second - first, way) > -0.2; }

// 1 for each of a voxel's neighbours that is on its own side: those along the axes, or with a step of -1, against them.
vec3 linked(ivec3 index, int step_) {
    vec3 own = wall_plane_at(index).xyz, links;
    for (int i = 0; i < 3; i++) {
        ivec3 way = step_ * ivec3(equal(ivec3(i), ivec3(0, 1, 2)));
        links[i] = float(!are_parted(own, wall_plane_at(index + way).xyz, vec3(way)));
    }
    return links;
}
