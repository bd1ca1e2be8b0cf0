// Light on its way through the liquid.
#include "liquid/field.glsl"
#include "stage/sky.glsl"

uniform float ior;            // of the liquid at the front surface; a ray beyond that asks `index_of` its medium
uniform vec3 extinction;      // absorption plus scattering, per metre
uniform vec3 diffuse_albedo;  // of a deep body of the liquid; 0 if it does not scatter

struct Path {
    vec3 radiance;    // gathered so far
    vec3 throughput;  // the share of what comes next that reaches the eye
    vec3 glow;        // what scattering in the liquid sends towards the eye
    float travelled;  // metres from the eye
};

#ifdef DYE  // a clear liquid's glow must still say what light there is, for the dye to scatter
const float LEAST_ALBEDO = 1e-6;
#else
const float LEAST_ALBEDO = 0.0;
#endif

// Scattered light has wandered, so the sun wraps round past the terminator.
vec3 glow_under(vec3 normal) {
    return max(diffuse_albedo, LEAST_ALBEDO) * (ambient(normal) + sun_color * saturate(0.1 + 0.6 * dot(normal, sun_direction)));
}

// Beer and Lambert's law; Moritz 2016, equation 3.22.
vec3 transmittance(float metres) { return exp(-min(extinction * metres, 60.0)); }

#ifdef DYE
uniform sampler3D dye_sums;  // absorption per metre times particles; particles
uniform vec3 dye_low, dye_high;  // its box, which holds all the dye
uniform vec2 dye_step_and_most;  // its voxel, in metres; and the most steps that a ray takes through it
uniform float dye_scattering;  // of the colours that it does not absorb, over its absorption of the others

// Over the particles near a point, from a volume that is laid out as `dye_sums` is.
vec3 mean_at(sampler3D volume, vec3 point) {
    vec4 sums = textureLod(volume, (on_own_side(point) - dye_low) / (dye_high - dye_low), 0.0);
    return sums.rgb / max(sums.a, 1e-4);
}

vec3 dye_at(vec3 point) { return mean_at(dye_sums, point); }

// The part of a way that is within the dye's box; then the length of all its steps but the last, so that no band shows
// where one more is needed.
vec3 dyed_span(vec3 point, vec3 direction, float metres) {
    vec2 span = clamp(box_span(point, reciprocal(direction), dye_low, dye_high), 0.0, max(metres, 0.0));
    span.y = max(span.x, span.y);
    return vec3(span, max(dye_step_and_most.x, (span.y - span.x) / dye_step_and_most.y));
}

vec3 extinction_by(vec3 dye) { return dye + dye_scattering * (max3(dye) - dye); }

// What this dye makes of the light that the liquid scatters, by Kubelka and Munk's reflectance of a deep layer.
vec3 glow_left_by(vec3 dye) {
    vec3 root = (1.0 - diffuse_albedo) / (1.0 + diffuse_albedo);
    root = sqrt((root * root * extinction + dye + 1e-9) / (extinction + extinction_by(dye) + 1e-9));
    return (1.0 - root) / (1.0 + root) / max(diffuse_albedo, LEAST_ALBEDO);
}
#endif

// The share of light that dye lets through, along a way inside the liquid.
vec3 past_dye(vec3 point, vec3 direction, float metres) {
    vec3 depth = vec3(0);
#ifdef DYE
    vec3 span = dyed_span(point, direction, metres);
    float t = span.x, whole = span.y, stride = span.z;
    do {
        float length_ = min(stride, whole - t);
        depth += length_ * dye_at(point + (t + 0.5 * length_) * direction);
        t += stride;
    } while (t < whole);
#endif
    return exp(-min(depth, 60.0));
}

// With no way given, it cannot take account of dye.
void cross_liquid(inout Path path, float metres) {
#ifndef ABSORPTION_OFF
    vec3 kept = transmittance(metres);
    path.radiance += path.throughput * (1.0 - kept) * path.glow;
    path.throughput *= kept;
#endif
}

void cross_liquid(inout Path path, vec3 point, vec3 direction, float metres) {
#if defined(DYE) && !defined(ABSORPTION_OFF)
    vec3 span = dyed_span(point, direction, metres);
    float t = span.x, whole = span.y, stride = span.z;
    cross_liquid(path, t);
    do {
        float length_ = min(stride, whole - t);
        vec3 dye = dye_at(point + (t + 0.5 * length_) * direction), kept = exp(-min((extinction + extinction_by(dye)) * length_, 60.0));
        path.radiance += path.throughput * (1.0 - kept) * path.glow * glow_left_by(dye);
        path.throughput *= kept;
        t += stride;
    } while (t < whole);
    cross_liquid(path, max(metres - whole, 0.0));
#else
    cross_liquid(path, metres);
#endif
}
