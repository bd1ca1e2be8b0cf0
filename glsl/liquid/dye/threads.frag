// The dye on a fine grid: the tracers', and as much of the particles' as the tracers do not account for. Over a few
// voxels of the field, the sum is the particles'.
#ifndef DYE
#define DYE
#endif
#include "gl/volume.glsl"
#include "liquid/medium.glsl"

uniform sampler2D fine_texels;  // the tracers' dye
uniform sampler3D broad_tracers, broad_particles;
uniform vec3 box_low, box_voxel, broad_low, broad_size;
out vec4 dye_and_one;

const float MOST_SURPLUS = 1.5;  // the two part ways a little, and a thread should not fade for that

void main() {
    vec3 point = box_low + (vec3(voxel_at(gl_FragCoord.xy)) + 0.5) * box_voxel, at = (point - broad_low) / broad_size;
    vec3 traced = textureLod(broad_tracers, at, 0.0).rgb, whole = textureLod(broad_particles, at, 0.0).rgb;
    vec3 share = traced / max(whole, 1e-9), fine = textureLod(fine_texels, gl_FragCoord.xy / sheet_size, 0.0).rgb;
    dye_and_one = vec4(fine / max(share / MOST_SURPLUS, 1.0) + max(1.0 - share, 0.0) * dye_at(point), 1.0);
}
