// The first axis of the blurs, which also gathers the voxels into quads.
#include "liquid/field/kernels.glsl"

uniform sampler2D counts_texels, open_space_texels;
uniform vec3 grid_shape;
uniform float particle_share;  // of a voxel
layout(location = 0) out vec4 tight;
layout(location = 1) out vec4 wide;
#ifdef OBSTACLES
layout(location = 2) out vec4 tight_open;
layout(location = 3) out vec4 wide_open;
#endif

const int ROW = 4 + 2 * WIDE_REACH;

vec4 shifted(float row[ROW], int by) {
    return reaches(by) * vec4(row[WIDE_REACH + by], row[WIDE_REACH + by + 1], row[WIDE_REACH + by + 2], row[WIDE_REACH + by + 3]);
}

void blur(float row[ROW], out vec4 tightly, out vec4 widely) {
    tightly = tight_blur(shifted(row, -1), shifted(row, 0), shifted(row, 1));
    widely = wide_weights[0] * shifted(row, 0);
    for (int i = 1; i <= WIDE_REACH; i++) widely += wide_weights[i] * (shifted(row, -i) + shifted(row, i));
}

void main() {
    vec3 index = vec3(voxel_at(gl_FragCoord.xy));
    float liquid[ROW], open[ROW];
    for (int i = 0; i < ROW; i++) {
        float x = mirrored(4.0 * index.x + float(i - WIDE_REACH), grid_shape.x);
        liquid[i] = sheet_at(counts_texels, grid_shape, vec3(x, index.yz)).x * particle_share;
#ifdef OBSTACLES
        open[i] = max(sheet_at(open_space_texels, grid_shape, vec3(x, index.yz)).x, min(liquid[i], 1.0));
#endif
    }
    blur(liquid, tight, wide);
#ifdef OBSTACLES
    blur(open, tight_open, wide_open);
#endif
}
