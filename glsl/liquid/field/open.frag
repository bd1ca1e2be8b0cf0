// The share of each voxel that is open to liquid. Dividing the particles' blur by its blur carries the surface on into
// obstacles, which would otherwise wear a coat of air.
#include "gl/volume.glsl"
#include "stage/solids.glsl"

uniform sampler3D clearances;
uniform vec3 field_low;
uniform vec3 voxel;
out float open;

void main() {
    vec3 center = vec3(voxel_at(gl_FragCoord.xy)) + 0.5;
    // The obstacle as the deposit's tent kernel sees it.
#ifdef WALLS_APART
    float clearance = clamp(texelFetch(clearances, ivec3(center), 0).r / voxel.y, -1.0, 1.0);
#else
    float clearance = clamp(obstacle_distance(field_low + center * voxel) / voxel.y, -1.0, 1.0);
#endif
    open = 0.5 + clearance * (1.0 - 0.5 * abs(clearance));
}
