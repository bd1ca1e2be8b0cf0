// Cloudy liquid scatters mostly onwards, so it blurs what is seen through it. The angles add up as Cauchy's distribution
// does: a ray's half-width, in radians, is about the optical depth that it has crossed. A pixel keeps the light that came
// through such a veil apart from the rest, for liquid/cloudy/blur.frag. Frosted glass is a veil too.
#include "lib/common.glsl"

// Of the ray that is being followed: its optical depth, and the sum of each part of that times its distance from the eye.
vec2 veil = vec2(0);

#ifdef VEILED
vec3 veiled_light = vec3(0), veiled_share = vec3(0);
float veiled_blur = 0.0;  // in radians, summed over the rays by their shares

void thicken_veil(float depth, float travelled) { veil += depth * vec2(1.0, travelled); }

// This share of this radiance has come from so far away. A thing is the sharper, the nearer it is to what veils it.
void see_through_veil(vec3 share, vec3 radiance, float travelled) {
    if (veil.x > 0.0) {
        veiled_light += share * radiance;
        veiled_share += share;
        veiled_blur += dot(share, vec3(1)) * max(veil.x - veil.y / max(travelled, 1e-9), 0.0);
    }
}

// The mean radiance of what is veiled, and its blur as the eye sees it.
vec4 behind_veil() { return vec4(storable(veiled_light / (veiled_share + 1e-12)), min(veiled_blur / (dot(veiled_share, vec3(1)) + 1e-12), 1.0)); }
#else
void thicken_veil(float depth, float travelled) {}
void see_through_veil(vec3 share, vec3 radiance, float travelled) {}
#endif
