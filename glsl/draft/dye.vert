// Each particle adds its dye, and a count of one, to the voxel that it is in.
#include "gl/volume.glsl"

uniform vec3 field_low, voxel;
in vec3 position;
in vec3 dye;
flat out vec4 added;

void main() {
    added = vec4(dye, 1.0);
    gl_Position = vec4(sheet_position(clamp(ivec3((position - field_low) / voxel), ivec3(0), volume_shape - 1)), 0.0, 1.0);
    gl_PointSize = 1.0;
}
