// The passes that make the field work on quads: four voxels along x, in the four channels of one texel.
// `volume_shape` counts quads. The last of a row is filled up with the row's mirror image.
#include "lib/common.glsl"
#include "gl/volume.glsl"

vec4 quad_at(sampler2D sheet_texels, vec3 index) { return textureLod(sheet_texels, sheet_uv(index), 0.0); }

// Beyond a wall lies the liquid's mirror image, so the surface meets the wall squarely.
float mirrored(float index, float count) {
    return clamp(min(max(index, -1.0 - index), 2.0 * count - 1.0 - index), 0.0, count - 1.0);
}
