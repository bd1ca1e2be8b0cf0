// Light on its way through the liquid.
#include "stage/sky.glsl"

uniform float ior;
uniform vec3 extinction;      // absorption plus scattering, per metre
uniform vec3 diffuse_albedo;  // of a deep body of the liquid; 0 if it does not scatter

struct Path {
    vec3 radiance;    // gathered so far
    vec3 throughput;  // the share of what comes next that reaches the eye
    vec3 glow;        // what scattering in the liquid sends towards the eye
    float travelled;  // metres from the eye
};

// Scattered light has wandered, so the sun wraps round past the terminator.
vec3 glow_under(vec3 normal) {
    return diffuse_albedo * (ambient(normal) + sun_color * saturate(0.1 + 0.6 * dot(normal, sun_direction)));
}

// Beer and Lambert's law; Moritz 2016, equation 3.22.
vec3 transmittance(float metres) { return exp(-min(extinction * metres, 60.0)); }

void cross_liquid(inout Path path, float metres) {
#ifndef ABSORPTION_OFF
    vec3 kept = transmittance(metres);
    path.radiance += path.throughput * (1.0 - kept) * path.glow;
    path.throughput *= kept;
#endif
}
