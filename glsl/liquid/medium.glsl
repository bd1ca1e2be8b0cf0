// Light on its way through the liquid.
#include "liquid/cloudy/veil.glsl"
#include "liquid/dye/dye.glsl"
#include "liquid/mixture/mixture.glsl"
#include "stage/sky.glsl"

// Kubelka and Munk's reflectance of a deep layer.
vec3 deep_albedo(vec3 absorption, vec3 extinction_) {
    vec3 root = sqrt((absorption + 1e-9) / (extinction_ + 1e-9));
    return (1.0 - root) / (1.0 + root);
}

// With `ior`, these are of the liquid at the front surface. A ray beyond that asks for the optics where it is.
#ifdef LIQUIDS
float ior = 1.0, mirror_of_front = 0.0;
vec3 extinction = vec3(0), diffuse_albedo = vec3(0);

void take_for_front(vec3 point, vec3 inwards) {
    Optics optics = optics_beside(point, inwards);
    ior = optics.index;
    mirror_of_front = optics.mirror;
    extinction = optics.absorption + optics.scattering;
    diffuse_albedo = deep_albedo(optics.absorption, extinction);
}
float front_mirror() { return mirror_of_front; }
#else
uniform vec3 extinction;      // absorption plus scattering, per metre
uniform vec3 diffuse_albedo;  // of a deep body of the liquid; 0 if it does not scatter

void take_for_front(vec3 point, vec3 inwards) {}
float front_mirror() { return lone_mirror; }
#endif

struct Path {
    vec3 radiance;    // gathered so far
    vec3 throughput;  // the share of what comes next that reaches the eye
    vec3 glow;        // the light that the liquid has to scatter, as a guess from its front surface
    float travelled;  // metres from the eye
};

// Scattered light has wandered, so the sun wraps round past the terminator.
vec3 glow_under(vec3 normal) { return ambient(normal) + sun_color * saturate(0.1 + 0.6 * dot(normal, sun_direction)); }

// Beer and Lambert's law; Moritz 2016, equation 3.22.
vec3 transmittance(float metres) { return exp(-min(extinction * metres, 60.0)); }

// A metal's reflectance, by Schlick's curve; 0 for any other liquid.
float metal_reflectance(float mirror, float cos_incident) {
#ifdef METALLIC
    return mirror > 0.0 ? mix(mirror, 1.0, pow(saturate(1.0 - cos_incident), 5.0)) : 0.0;
#else
    return 0.0;
#endif
}

// Light that has only been scattered mostly gets there all the same. This is what a beam of the sun loses in a metre.
vec3 loss_of_sunlight(vec3 absorption, vec3 extinction_) { return extinction_ * (1.0 - 0.9 * deep_albedo(absorption, extinction_)); }

// The share of such light that is left after a way through the liquid, leaving aside its dye.
vec3 sunlight_left(vec3 point, vec3 direction, float metres) {
#ifdef LIQUIDS
    Walk walk = walk_from(point);
    vec3 depth = vec3(0);
    float t = 0.0, stride = max(2.0 * voxel.y, metres / float(MOST_INTERIOR_STEPS));
    int steps = 0;
    do {
        float length_ = min(stride, metres - t);
        Optics optics = walk_on(walk, point + t * direction, direction, length_);
        depth += length_ * loss_of_sunlight(optics.absorption, optics.absorption + optics.scattering);
        t += length_;
    } while (t < metres - 1e-3 * spacing && ++steps < 2 * MOST_INTERIOR_STEPS);
    return exp(-min(depth, 60.0));
#else
    return exp(-min(extinction * metres * (1.0 - 0.9 * diffuse_albedo), 60.0));
#endif
}

// With no way given, it is all the front's liquid, and has no dye.
void cross_liquid(inout Path path, float metres) {
#ifndef ABSORPTION_OFF
    vec3 kept = transmittance(metres);
    path.radiance += path.throughput * (1.0 - kept) * path.glow * diffuse_albedo;
    path.throughput *= kept;
#endif
}

// One step, with this point in its middle.
void cross_evenly(inout Path path, Optics optics, vec3 point, float metres) {
    vec3 dye = dye_at(point), absorption = optics.absorption + dye, scattering = optics.scattering + scattering_by(dye);
    vec3 whole = absorption + scattering, kept = exp(-min(whole * metres, 60.0));
    vec3 scattered = path.glow * deep_albedo(absorption, whole);
#ifdef CLOUDY  // the light in there is known, except round lone drops
    vec4 light = interior_at(last_slab, on_own_side(point));
    scattered = scattered * (1.0 - light.a) + light.rgb * scattering / (whole + 1e-9);
    thicken_veil(scattering.g * metres, path.travelled + 0.5 * metres);
#endif
    path.radiance += path.throughput * (1.0 - kept) * scattered;
    path.throughput *= kept;
    path.travelled += metres;
}

// For a faint ray in the liquid that will not be followed, and would otherwise show the sky through any cloud.
void cross_untraced(inout Path path, vec3 point, vec3 direction) {
#ifdef CLOUDY
    const float USUAL_WAY = 8.0;  // voxels
    vec2 before = veil;
    cross_evenly(path, optics_at(point + voxel.y * direction), point + voxel.y * direction, USUAL_WAY * voxel.y);
    veil = before;
#endif
}

// For a method that does not look for boundaries between liquids. It mirrors only the sky.
void end_on_metal(inout Path path, float mirror, vec3 point, vec3 direction) {
#if defined(LIQUIDS) && defined(METALLIC)
    vec3 normal = phase_normal(phase_of(gaps_at(point + 0.1 * spacing * direction)), point, -direction), mirrored = reflect(direction, normal);
    path.radiance += path.throughput * metal_reflectance(mirror, abs(dot(direction, normal))) * sky(mirrored);
#endif
    path.throughput = vec3(0);
}

void cross_liquid(inout Path path, vec3 point, vec3 direction, float metres) {
#if (defined(DYE) || defined(LIQUIDS) || defined(CLOUDY)) && !defined(ABSORPTION_OFF)
#if defined(LIQUIDS) || defined(CLOUDY)
    vec2 span = vec2(0.0, max(metres, 0.0));
#else
    vec2 span = dyed_span(point, direction, metres);
    cross_liquid(path, span.x);
#endif
    const float UNSEEN = 1e-4;
    float t = span.x, stride = stride_over(span.y - span.x), travelled = path.travelled, mirror = 0.0;
    Walk walk = walk_from(point);
    int steps = 0;
    do {
        float length_ = min(stride, span.y - t);
        Optics optics = walk_on(walk, point + t * direction, direction, length_);
        mirror = length_ > 0.0 ? optics.mirror : 0.0;
        if (mirror > 0.0) break;
        cross_evenly(path, optics, point + (t + 0.5 * length_) * direction, length_);
        t += length_;
    } while (t < span.y - 1e-3 * spacing && max3(path.throughput) > UNSEEN && ++steps < 1024);
    if (mirror > 0.0) end_on_metal(path, mirror, point + t * direction, direction);
    if (max3(path.throughput) <= UNSEEN) path.throughput = vec3(0);
    path.travelled = travelled;
#if !defined(LIQUIDS) && !defined(CLOUDY)
    cross_liquid(path, max(metres - span.y, 0.0));
#endif
#else
    cross_liquid(path, metres);
#endif
}
