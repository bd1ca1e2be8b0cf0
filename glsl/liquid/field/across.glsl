// One axis of the blurs, across the quads. The shader that includes this names it as ALONG.
#include "liquid/field/kernels.glsl"

uniform sampler2D tight_texels, wide_texels, tight_open_texels, wide_open_texels;

vec4 beside(sampler2D sheet_texels, int steps) {
    vec3 index = vec3(voxel_at(gl_FragCoord.xy));
    index.ALONG = mirrored(index.ALONG + float(steps), float(volume_shape.ALONG));
    return quad_at(sheet_texels, index) * reaches(steps);
}

vec4 tightly(sampler2D sheet_texels) {
    return tight_blur(beside(sheet_texels, -1), beside(sheet_texels, 0), beside(sheet_texels, 1));
}

vec4 widely(sampler2D sheet_texels) {
    vec4 sum = wide_weights[0] * beside(sheet_texels, 0);
    for (int i = 1; i <= WIDE_REACH; i++) sum += wide_weights[i] * (beside(sheet_texels, -i) + beside(sheet_texels, i));
    return sum;
}

#ifdef OBSTACLES
vec4 tightly_open() { return tightly(tight_open_texels); }
vec4 widely_open() { return widely(wide_open_texels); }
#else
vec4 tightly_open() { return vec4(1); }
vec4 widely_open() { return vec4(1); }
#endif
