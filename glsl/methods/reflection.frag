// The composition of Moritz 2016, section 3.5: the background, shifted along the normal in proportion to
// thickness, fades into the liquid's own colour. His free constants follow the material, so that a clear
// liquid adds no colour and an index of 1 shifts nothing.
#define SAMPLES_SCREEN
#include "shading/liquid.glsl"

const float LARGEST_SHIFT = 0.08;  // of the image's height; the paper's beta
const float DIM_FLOOR = 0.1;       // the albedo whose light stands in for the paper's I0

// Equation 3.27, in uv. Alpha is what a thin lens of the liquid would give, and so is its sign.
vec2 refraction_shift(Front front, float thickness) {
    float alpha = 2.0 * (1.0 - 1.0 / ior) / (2.0 * half_extent.y * (front.depth + thickness + spacing));
#ifdef TILT_AXIS
    vec3 tilt = front.normal;
#else
    vec3 tilt = front.normal - dot(front.normal, front.incident) * front.incident;
#endif
    return -(tilt * camera_axes).xy * min(thickness * alpha, LARGEST_SHIFT) * vec2(image_size.y / image_size.x, 1.0);
}

// Equation 3.23, and the light that the liquid scatters.
vec3 fluid_color(vec3 glow, float thickness) {
    return glow + transmittance(thickness) * DIM_FLOOR * (ambient(vec3(0, 1, 0)) + sun_color);
}

// Equation 3.28, with the extinction as gamma.
vec3 transparency(float thickness) {
#ifdef TRANSPARENCY_GREY
    return vec3(exp(-min(dot(extinction, vec3(1.0 / 3.0)) * thickness, 60.0)));
#else
    return transmittance(thickness);
#endif
}

// The first term of equation 3.21. The path's throughput is 1 - F.
void compose(inout Path path, vec3 fluid, vec3 refracted, vec3 tau) {
    path.radiance += mix(fluid, refracted * path.throughput, tau);
}

// The background there, unless that is in front of the liquid, here or there; then this pixel's own.
vec3 refracted_color(inout vec2 at, Front front) {
#ifdef FOREGROUND_SHOWN
    return textureLod(background, at, 0.0).rgb;
#else
    vec3 stored = textureLod(bounds, at, 0.0).xyz;
    vec4 seen = background_beyond(at, max(front.depth, stored.x / max(stored.z, 1e-6)));
    if (seen.a == 0.0) at = PIXEL_UV;
    return seen.a > 0.0 ? seen.rgb : textureLod(background, PIXEL_UV, 0.0).rgb;
#endif
}

void transmit(inout Path path, Front front) {
    float thickness = thickness_behind(front);
    vec2 at = PIXEL_UV + refraction_shift(front, thickness);
    compose(path, fluid_color(path.glow, thickness), refracted_color(at, front), transparency(thickness));
    record_on_screen(at, path.travelled);
}
