#include "software/outline.glsl"
#include "liquid/splat/particle.glsl"
