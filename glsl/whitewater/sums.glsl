// What all whitewater adds up in each pixel, for whitewater/cover.frag to make sense of.
#include "lib/common.glsl"
#include "stage/background.glsl"

uniform vec2 target_size;
layout(location = 0) out vec4 glow;  // radiance, times the three amounts together; the amount of mist
layout(location = 1) out vec2 amounts;  // of grains, and of foam

float before_solids(float depth, float softness) {
    return saturate(0.5 + (solid_depth_at(gl_FragCoord.xy / target_size) - depth) / softness);
}
