// Puts the three slabs of liquid/walls/sides.glsl into one volume, since shaders have no samplers to spare.
#include "liquid/walls/links.glsl"

uniform sampler3D liquid, clearances;
uniform vec3 voxel;
out vec4 texel;

float clearance_at(ivec3 index) { return texelFetch(clearances, clamp(index, ivec3(0), textureSize(clearances, 0) - 1), 0).r; }

void main() {
    ivec3 index = voxel_at(gl_FragCoord.xy);
    int depth = volume_shape.z / 3, slab = int(index.z >= depth) + int(index.z >= 2 * depth);
    index.z -= slab * depth;
    float here = clearance_at(index);
    vec3 back = linked(index, -1), ahead = linked(index, 1), rise;
    for (int i = 0; i < 3; i++) {
        ivec3 way = ivec3(equal(ivec3(i), ivec3(0, 1, 2)));
        rise[i] = ahead[i] * (clearance_at(index + way) - here) + back[i] * (here - clearance_at(index - way));
    }
    vec4 from_solids = vec4(rise / (max(back + ahead, 1.0) * voxel), here);
    texel = slab == 0 ? texelFetch(liquid, index, 0) : slab == 1 ? wall_plane_at(index) : from_solids;
}
