// Takes the wide kernel's calm surface, but the tight one's wherever the two disagree by more than the
// arrangement of the particles can explain. Then adds the films that are too thin for either.
#include "liquid/field/kernels.glsl"

uniform sampler2D disagreement_texels, tight_texels, wide_texels, fullness_texels;
uniform vec3 grid_shape;
uniform vec3 voxel;
out vec4 blended;

const vec2 DETAIL_RANGE = vec2(0.055, 0.13);  // RMS fullness: noise below, shape above
// A film is a ridge of fullness. Its surface lies at this share of the ridge's height, and no lower than this.
const float FILM_SHARE = 0.62, FAINTEST_FILM = 0.125;

// The sum and the greatest of each voxel and its six neighbours.
void around(sampler2D sheet_texels, vec3 index, out vec4 total, out vec4 greatest) {
    const mat3 STEPS = mat3(1);
    vec3 last = vec3(volume_shape - 1);
    vec4 here = quad_at(sheet_texels, index);
    float before = index.x > 0.0 ? quad_at(sheet_texels, max(index - STEPS[0], 0.0)).w : here.x;
    float past_end = mod(grid_shape.x, 4.0) == 3.0 ? here.y : here.w;  // mirrored about the true end of the row
    float after = index.x < last.x ? quad_at(sheet_texels, min(index + STEPS[0], last)).x : past_end;
    total = vec4(before, here.xyz) + here + vec4(here.yzw, after);
    greatest = max(here, max(vec4(before, here.xyz), vec4(here.yzw, after)));
    for (int i = 1; i < 3; i++) {
        vec4 below = quad_at(sheet_texels, max(index - STEPS[i], 0.0)), above = quad_at(sheet_texels, min(index + STEPS[i], last));
        total += below + above;
        greatest = max(greatest, max(below, above));
    }
}

void main() {
    vec3 index = vec3(voxel_at(gl_FragCoord.xy));
    vec4 total, ridge, unused;
    around(disagreement_texels, index, total, unused);
    vec4 detail = smoothstep(DETAIL_RANGE.x, DETAIL_RANGE.y, sqrt(total / 4.0));
    blended = mix(quad_at(wide_texels, index), quad_at(tight_texels, index), detail);

    around(fullness_texels, index, total, ridge);
    vec4 fullness = quad_at(fullness_texels, index), level = max(FILM_SHARE * ridge, FAINTEST_FILM);
    vec4 film = TIGHT_SIGMA * voxel.y * (probit(level) - probit(fullness));
    // Beside a body of liquid, a neighbour is fuller than any film, or the fullness curves up and not down.
    vec4 is_film = smoothstep(0.86, 0.97, 7.0 * fullness / max(total, 1e-3)) * (1.0 - smoothstep(0.4, 0.6, ridge));
    blended = mix(blended, min(blended, film), is_film);
}
