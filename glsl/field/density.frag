// The share of each voxel that is liquid, and the share that is open to liquid, each once per kernel.
// Dividing their blurs carries the surface on into obstacles, which would otherwise wear a coat of air.
#include "lib/volume.glsl"
#include "lib/solids.glsl"

uniform sampler3D counts;
uniform vec3 field_low;
uniform vec3 voxel;
uniform float spacing;
out vec4 shares;

void main() {
    ivec3 index = voxel_at(gl_FragCoord.xy);
    vec3 per_voxel = spacing / voxel;
    float liquid = texelFetch(counts, index, 0).r * per_voxel.x * per_voxel.y * per_voxel.z;
    // The obstacle as the deposit's tent kernel sees it.
    float clearance = clamp(obstacle_distance(field_low + (vec3(index) + 0.5) * voxel) / voxel.y, -1.0, 1.0);
    float open = 0.5 + clearance * (1.0 - 0.5 * abs(clearance));
    shares = vec2(liquid, max(open, min(liquid, 1.0))).xxyy;
}
