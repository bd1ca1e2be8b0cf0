// Collects what liquid/field/deposit.frag left for this voxel in its neighbours.
#include "gl/volume.glsl"

uniform sampler3D lower_corners;
uniform sampler3D upper_corners;
out float count;

void main() {
    ivec3 index = voxel_at(gl_FragCoord.xy);
    count = 0.0;
    for (int corner = 0; corner < 4; corner++) {
        ivec3 from = index - ivec3(corner & 1, corner >> 1, 0);
        if (from.x < 0 || from.y < 0) continue;
        count += texelFetch(lower_corners, from, 0)[corner];
        if (from.z > 0) count += texelFetch(upper_corners, from - ivec3(0, 0, 1), 0)[corner];
    }
}
