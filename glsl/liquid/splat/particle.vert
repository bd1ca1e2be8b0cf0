#include "liquid/splat/outline.glsl"
#include "liquid/splat/particle.glsl"
