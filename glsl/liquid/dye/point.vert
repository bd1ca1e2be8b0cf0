// Each point adds its amount to the voxel that it is in.
#include "gl/volume.glsl"

uniform vec3 box_low, box_voxel;
in vec3 position;
in vec3 amount;
flat out vec4 added;

void main() {
    ivec3 index = ivec3(floor((position - box_low) / box_voxel));
    bool counts = amount != vec3(0) && index == clamp(index, ivec3(0), volume_shape - 1);
    added = vec4(amount / (box_voxel.x * box_voxel.y * box_voxel.z), 0.0);
    gl_Position = counts ? vec4(sheet_position(index), 0.0, 1.0) : vec4(2, 2, 2, 1);
    gl_PointSize = 1.0;
}
