// Each particle lands on the voxel below it on all axes, carrying its trilinear weights for all eight.
#include "gl/volume.glsl"

uniform vec3 field_low;
uniform vec3 voxel;
in vec3 position;
flat out vec3 fraction;
#ifdef DYE
in vec3 dye;
flat out vec3 carried;
#endif

void main() {
    vec3 at = clamp((position - field_low) / voxel - 0.5, vec3(0), vec3(volume_shape - 1));
    fraction = fract(at);
    gl_Position = vec4(sheet_position(ivec3(at)), 0.0, 1.0);
    gl_PointSize = 1.0;
#ifdef DYE
    carried = dye;
    if (dye == vec3(0)) gl_Position = vec4(2, 2, 2, 1);  // it would add nothing
#endif
}
