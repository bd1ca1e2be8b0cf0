// Takes the wide kernel's calm surface, but the tight one's wherever the two disagree by more than the
// arrangement of the particles can explain.
#include "liquid/field/quads.glsl"

uniform sampler2D disagreement_texels, tight_texels, wide_texels;
uniform vec3 grid_shape;
out vec4 blended;

const vec2 DETAIL_RANGE = vec2(0.055, 0.13);  // RMS fullness: noise below, shape above

vec4 disagreement_at(vec3 index) { return quad_at(disagreement_texels, clamp(index, vec3(0), vec3(volume_shape - 1))); }

void main() {
    vec3 index = vec3(voxel_at(gl_FragCoord.xy));
    const mat3 STEPS = mat3(1);
    vec4 here = quad_at(disagreement_texels, index);
    float before = index.x > 0.0 ? disagreement_at(index - STEPS[0]).w : here.x;
    float past_end = mod(grid_shape.x, 4.0) == 3.0 ? here.y : here.w;  // mirrored about the true end of the row
    float after = index.x < float(volume_shape.x - 1) ? disagreement_at(index + STEPS[0]).x : past_end;
    vec4 total = vec4(before, here.xyz) + here + vec4(here.yzw, after);
    for (int i = 1; i < 3; i++) total += disagreement_at(index - STEPS[i]) + disagreement_at(index + STEPS[i]);
    vec4 detail = smoothstep(DETAIL_RANGE.x, DETAIL_RANGE.y, sqrt(total / 4.0));
    blended = mix(quad_at(wide_texels, index), quad_at(tight_texels, index), detail);
}
