// Collects what liquid/field/deposit.frag left for this voxel in its neighbours.
#include "gl/volume.glsl"

uniform sampler2D lower_corners;
uniform sampler2D upper_corners;
out float count;

ivec2 texel_of(ivec3 index) { return ivec2(sheet_uv(vec3(index)) * sheet_size); }

void main() {
    ivec3 index = voxel_at(gl_FragCoord.xy);
    count = 0.0;
    for (int corner = 0; corner < 4; corner++) {
        ivec3 from = index - ivec3(corner & 1, corner >> 1, 0);
        if (from.x < 0 || from.y < 0) continue;
        count += texelFetch(lower_corners, texel_of(from), 0)[corner];
        if (from.z > 0) count += texelFetch(upper_corners, texel_of(from - ivec3(0, 0, 1)), 0)[corner];
    }
}
