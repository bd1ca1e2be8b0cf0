// Starts the photon map with the sunlight that the liquid takes away, blurred exactly as stage/light/deposit.frag
// blurs what it gives back. Where the liquid changes nothing, the two cancel.
#include "lib/common.glsl"
#include "stage/light/taken.glsl"
#include "stage/light/traced.glsl"

out vec4 light;

void main() {
    bool for_obstacles = gl_FragCoord.x > photon_map_half_size.x;
    vec2 center = gl_FragCoord.xy - vec2(for_obstacles ? photon_map_half_size.x : 0.0, 0.0);
    float cover = 0.0;
    for (int i = 0; i < 9; i++) {
        vec2 offset = vec2(i % 3, i / 3) - 1.0, weights = 0.75 - 0.625 * abs(offset);  // 1-6-1
        float taken = landing_at(center + offset).w;
        float lost = for_obstacles ? step(FROM_OBSTACLES, taken) : mod(taken, FROM_OBSTACLES);
        cover += weights.x * weights.y * lost;
    }
    float met_liquid = landing_at(center).w > 0.0 ? power_at(center).a : FAR;
    light = for_obstacles ? vec4(vec3(1.0 - cover), met_liquid) : vec4(0, 0, 0, cover);
}
