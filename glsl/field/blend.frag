// Takes the wide kernel's calm surface, but the narrow one's wherever the two disagree by more than the
// arrangement of the particles can explain.
#include "lib/common.glsl"
#include "lib/volume.glsl"

uniform sampler3D source;
uniform vec3 voxel;
out float blended;

const vec2 DETAIL_RANGE = vec2(0.04, 0.12);  // RMS fullness: noise below, shape above

float disagreement2(vec4 levels) {
    // What the narrow kernel would read if the wide one's surface were flat and true.
    float expected = 1.0 / (1.0 + exp(2.08 * levels.w / voxel.y));
    // Deep inside, the density's own noise says nothing of the surface.
    float near_surface = 1.0 - smoothstep(0.7, 0.9, min(levels.x, expected));
    float difference = (min(levels.x, 1.0) - expected) * near_surface;
    return difference * difference;
}

void main() {
    ivec3 index = voxel_at(gl_FragCoord.xy);
    vec4 levels = texelFetch(source, index, 0);
    float total = disagreement2(levels);
    for (int i = 0; i < 3; i++) {
        ivec3 offset = ivec3(equal(ivec3(i), ivec3(0, 1, 2)));
        total += disagreement2(mirrored(source, index + offset)) + disagreement2(mirrored(source, index - offset));
    }
    blended = mix(levels.w, levels.z, smoothstep(DETAIL_RANGE.x, DETAIL_RANGE.y, sqrt(total / 4.0)));
}
