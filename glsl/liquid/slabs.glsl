// For the passes that draw the texture of liquid/interior.glsl.
#include "gl/volume.glsl"

uniform vec3 drawn_step;  // in voxels, from one slab to the next

// This fragment's voxel of the field; then its slab.
ivec4 voxel_and_slab() {
    vec3 index = vec3(voxel_at(gl_FragCoord.xy));
    float slab = floor(dot(index + 0.5, drawn_step) / dot(drawn_step, drawn_step));
    return ivec4(index - slab * drawn_step, slab);
}
