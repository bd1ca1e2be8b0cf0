// Picks what the fitted splats are made from: the particles that no voxel stands in for, or with STAND_INS,
// those voxels.
#include "liquid/splat/outline.glsl"
#include "gl/sheet.glsl"

uniform sampler2D voxel_roles_texels;
#ifndef STAND_INS
in vec3 position;
#endif

ivec3 shape;

float role_at(ivec3 index) {
    bool in_grid = index == clamp(index, ivec3(0), shape - 1);
    return in_grid ? sheet_at(voxel_roles_texels, vec3(shape), vec3(index)).r : DEEP;
}

void main() {
    shape = ivec3(round((field_high - field_low) / voxel));
#ifdef STAND_INS
    ivec3 index = ivec3(gl_InstanceID % shape.x, gl_InstanceID / shape.x % shape.y, gl_InstanceID / (shape.x * shape.y));
    vec3 particle = field_low + (vec3(index) + 0.5) * voxel;
    bool drawn = role_at(index) >= STAND_IN;
#else
    ivec3 index = ivec3(clamp((position - field_low) / voxel, vec3(0), vec3(shape - 1)));
    vec3 particle = position;
    float role = role_at(index);
    bool drawn = role == SHALLOW || role >= STAND_IN + KEEPS_OWN;
    for (int way = 0; way < 6 && drawn; way++) {
        float above = role_at(index - (2 * (way & 1) - 1) * ivec3(equal(ivec3(way >> 1), ivec3(0, 1, 2)))) - STAND_IN;
        drawn = above != float(way) && above != float(way) + KEEPS_OWN;
    }
#endif
    Splat splat = sphere(particle, 0.0);
    if (drawn) splat = splat_for(particle);
    outline_splat(splat, is_drop(splat));
}
