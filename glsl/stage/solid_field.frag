// The distance from a voxel's centre to the nearest opaque obstacle, in voxels; and which mesh is nearest, or -1.
#include "gl/volume.glsl"
#include "stage/solids.glsl"

uniform vec3 solid_field_low;
uniform float solid_voxel;
out vec2 distance_and_mesh;

void main() {
    vec3 point = solid_field_low + (vec3(voxel_at(gl_FragCoord.xy)) + 0.5) * solid_voxel;
    vec2 nearest = vec2(FAR, -1);
    for (int i = solid_ends.y; i < solid_ends.z; i++) {
        float away = abs(distance_among(i, ivec3(i, i, i + 1), point));
        if (away < nearest.x) nearest = vec2(away, i);
    }
    distance_and_mesh = vec2(min(opaque_distance(point) / solid_voxel, 1000.0), nearest.y);
}
