// Two blurs, made side by side: a narrow one that keeps streams and sheets, and a wide one that is calm.
// With OBSTACLES, each also blurs the space that is open to liquid; see liquid/field/density.frag.
#include "liquid/field/quads.glsl"

const int WIDE_REACH = 5;
const float NARROW_SIGMA = 0.816;  // voxels: the deposit's tent, then 1-2-1
uniform float wide_weights[6];     // from the centre out to WIDE_REACH

vec4 narrow_blur(vec4 before, vec4 here, vec4 after) { return 0.5 * here + 0.25 * (before + after); }
