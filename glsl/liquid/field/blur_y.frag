// The last axis of the blurs, and the distance to the surface that each implies.
#define ALONG y
#include "liquid/field/across.glsl"

uniform float wide_slope;
uniform vec3 voxel;
layout(location = 0) out vec4 fullness;      // through the tight kernel
layout(location = 1) out vec4 disagreement;  // between the kernels, in fullness squared
layout(location = 2) out vec4 tight;
layout(location = 3) out vec4 wide;

// Thin features never reach half fullness, so the level drops where the wide kernel finds little. At this
// rate a stream keeps its volume down to a radius of one spacing; a flat surface does not move.
const float THIN_BOOST = 0.66;
// Across a flat surface the wide kernel's response is close to a sine wave of this amplitude.
const float AMPLITUDE = 0.54;

void main() {
    fullness = tightly(tight_texels) / max(tightly_open(), 0.05);
    vec4 lacking = 0.5 - widely(wide_texels) / max(widely_open(), 0.05);
    float sigma = TIGHT_SIGMA * voxel.y;
    tight = sigma * (probit(0.5 - THIN_BOOST * clamp(lacking, 0.0, 0.5)) - probit(fullness));
    wide = asin(clamp(lacking / AMPLITUDE, -0.92, 0.92)) * AMPLITUDE / wide_slope;
    // What the tight kernel would read if the wide one's surface were flat and true.
    vec4 expected = 1.0 / (1.0 + exp(1.7 * wide / sigma));
    // Deep inside, the density's own noise says nothing of the surface.
    vec4 near_surface = 1.0 - smoothstep(0.7, 0.9, min(fullness, expected));
    vec4 difference = (min(fullness, 1.0) - expected) * near_surface;
    disagreement = difference * difference;
}
