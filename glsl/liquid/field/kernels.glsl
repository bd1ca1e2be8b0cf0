// Two blurs, made side by side: a tight one that keeps streams and sheets, and a wide one that is calm.
// With OBSTACLES, each also blurs the space that is open to liquid; see liquid/field/density.frag.
#include "liquid/field/quads.glsl"

const float TIGHT_SIGMA = 0.816;  // voxels: the deposit's tent, then 1-2-1
uniform float wide_weights[WIDE_REACH + 1];  // from the centre out

vec4 tight_blur(vec4 before, vec4 here, vec4 after) { return 0.5 * here + 0.25 * (before + after); }
