// The particles in each voxel, and the share of it that is open to liquid. Dividing their blurs carries the
// surface on into obstacles, which would otherwise wear a coat of air.
#include "gl/volume.glsl"
#include "stage/solids.glsl"

uniform sampler2D counts_texels;
uniform sampler3D clearances;
uniform vec3 field_low;
uniform vec3 voxel;
uniform float particle_share;  // of a voxel
out vec2 count_and_open;

void main() {
    vec3 center = vec3(voxel_at(gl_FragCoord.xy)) + 0.5;
    float count = textureLod(counts_texels, gl_FragCoord.xy / sheet_size, 0.0).r;
    // The obstacle as the deposit's tent kernel sees it.
#ifdef WALLS_APART
    float clearance = clamp(texelFetch(clearances, ivec3(center), 0).r / voxel.y, -1.0, 1.0);
#else
    float clearance = clamp(obstacle_distance(field_low + center * voxel) / voxel.y, -1.0, 1.0);
#endif
    float open = 0.5 + clearance * (1.0 - 0.5 * abs(clearance));
    count_and_open = vec2(count, max(open, min(count * particle_share, 1.0)));
}
