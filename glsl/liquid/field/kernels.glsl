// Two blurs, made side by side: a tight one that keeps streams and sheets, and a wide one that is calm.
// With OBSTACLES, each also blurs the space that is open to liquid; see liquid/field/open.frag.
#include "liquid/field/quads.glsl"

const float TIGHT_SIGMA = 0.816;  // voxels: the deposit's tent, then 1-2-1
uniform float wide_weights[WIDE_REACH + 1];  // from the centre out

#ifdef WALLS_APART
uniform sampler2D runs_texels;  // along this pass's axis; see liquid/walls/runs.frag

// 1 for each voxel of this quad whose blur reaches so many voxels along.
vec4 reaches(int steps) {
    vec4 runs = textureLod(runs_texels, gl_FragCoord.xy / sheet_size, 0.0), ahead = floor(runs / 8.0 + 0.01);
    return step(abs(float(steps)) - 0.5, steps > 0 ? ahead : runs - 8.0 * ahead);
}
#else
vec4 reaches(int steps) { return vec4(1); }
#endif

vec4 tight_blur(vec4 before, vec4 here, vec4 after) { return 0.5 * here + 0.25 * (before + after); }

// The inverse of the normal distribution function (Winitzki 2008).
vec4 probit(vec4 p) {
    vec4 x = 2.0 * clamp(p, 0.004, 0.996) - 1.0;
    vec4 logarithm = log(1.0 - x * x), b = 4.3307 + 0.5 * logarithm;
    return sign(x) * sqrt(2.0 * max(sqrt(b * b - logarithm / 0.147) - b, 0.0));
}
