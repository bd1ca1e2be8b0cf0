// Starts the photon map with the sunlight that the liquid takes away, blurred exactly as stage/light/deposit.frag
// blurs what it gives back. Where the liquid changes nothing, the two cancel.
#include "lib/common.glsl"
#include "stage/light/kernel.glsl"
#include "stage/light/taken.glsl"
#include "stage/light/traced.glsl"

out vec4 light;

const int TAPS = KERNEL_REACH > 1.0 ? 3 : 1;  // along each axis

void main() {
    bool for_obstacles = gl_FragCoord.x > photon_map_half_size.x;
    vec2 center = gl_FragCoord.xy - vec2(for_obstacles ? photon_map_half_size.x : 0.0, 0.0);
    float cover = 0.0;
    for (int i = 0; i < TAPS * TAPS; i++) {
        vec2 offset = vec2(i % TAPS - TAPS / 2, i / TAPS - TAPS / 2), weights = kernel_at(abs(offset));
        float taken = landing_at(center + offset).w;
        float lost = for_obstacles ? step(FROM_OBSTACLES, taken) : mod(taken, FROM_OBSTACLES);
        cover += weights.x * weights.y * lost;
    }
    float met_liquid = landing_at(center).w > 0.0 ? power_at(center).a : FAR;
    light = for_obstacles ? vec4(vec3(1.0 - cover), met_liquid) : vec4(0, 0, 0, cover);
}
