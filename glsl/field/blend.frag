// Takes the wide kernel's calm surface, but the narrow one's wherever the two disagree by more than the
// arrangement of the particles can explain.
#include "lib/common.glsl"
#include "lib/volume.glsl"

uniform sampler3D source;
out float blended;

const vec2 DETAIL_RANGE = vec2(0.055, 0.13);  // RMS fullness: noise below, shape above

void main() {
    ivec3 index = voxel_at(gl_FragCoord.xy);
    vec4 levels = texelFetch(source, index, 0);
    float total = levels.y;
    for (int i = 0; i < 3; i++) {
        ivec3 offset = ivec3(equal(ivec3(i), ivec3(0, 1, 2)));
        total += clamped(source, index + offset).y + clamped(source, index - offset).y;
    }
    blended = mix(levels.w, levels.z, smoothstep(DETAIL_RANGE.x, DETAIL_RANGE.y, sqrt(total / 4.0)));
}
