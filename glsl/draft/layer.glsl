// A draft is two 8-bit layers, the solids and the liquid, each with its depth as a share of the way across the tank.
// The liquid's layer has marks: that depth; where a pixel's strongest ray landed, as the fraction of its way in tank
// lengths; and its clarity, the share of its light that came from such landings, if it is seen through a wet wall.
#include "lib/common.glsl"
#include "lib/tone_map.glsl"

uniform float exposure;
uniform vec2 depth_range;  // view depths

float depth_share(float depth) { return saturate((depth - depth_range.x) / (depth_range.y - depth_range.x)); }
vec3 displayed(vec3 radiance) { return tone_mapped(exposure * max(radiance, 0.0)); }
