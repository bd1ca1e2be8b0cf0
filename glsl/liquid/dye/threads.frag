// The dye on a fine grid: the tracers' and the particles', in the shares that shares.frag gives them.
#ifndef DYE
#define DYE
#endif
#include "gl/volume.glsl"
#include "liquid/dye/dye.glsl"

uniform sampler2D fine_texels;  // the tracers' dye
uniform sampler3D shares;
uniform vec3 box_low, box_voxel;
out vec4 dye_and_one;

void main() {
    vec3 point = box_low + (vec3(voxel_at(gl_FragCoord.xy)) + 0.5) * box_voxel;
    vec3 fine = textureLod(fine_texels, gl_FragCoord.xy / sheet_size, 0.0).rgb;
    vec2 share = mean_at(shares, point).xy;
    dye_and_one = vec4(share.x * fine + share.y * dye_at(point), 1.0);
}
