// The distance from a voxel's centre to the nearest opaque obstacle, in voxels.
#include "gl/volume.glsl"
#include "stage/solids.glsl"

uniform vec3 solid_field_low;
uniform float solid_voxel;
out float distance_;

void main() {
    vec3 point = solid_field_low + (vec3(voxel_at(gl_FragCoord.xy)) + 0.5) * solid_voxel;
    distance_ = min(opaque_distance(point) / solid_voxel, 1000.0);
}
