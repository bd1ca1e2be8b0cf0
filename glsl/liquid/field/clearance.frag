// The distance to the nearest obstacle, at points that span the voxels' centres evenly.
#include "gl/volume.glsl"
#include "liquid/box.glsl"
#include "stage/solids.glsl"

out float clearance;

void main() {
    vec3 share = vec3(voxel_at(gl_FragCoord.xy)) / max(vec3(volume_shape - 1), 1.0);
    clearance = obstacle_distance(mix(field_low + 0.5 * voxel, field_high - 0.5 * voxel, share));
}
