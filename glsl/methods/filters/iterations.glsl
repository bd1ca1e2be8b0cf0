// Moritz 2016, section 3.3: a near pixel is smoothed more often than a far one, so both are smoothed as far in metres.
#include "methods/filters/filter.glsl"

uniform float iteration;

const float WORLD_RADIUS = 8.0;  // spacings; the paper's rho

// How much of this iteration a depth takes: all or none by equation 3.8, and a part of its last.
vec2 share_of_iteration(vec2 z) { return clamp(2.0 * texels(WORLD_RADIUS * spacing, z) - iteration, 0.0, 1.0); }
