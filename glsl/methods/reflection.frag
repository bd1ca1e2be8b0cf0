// The composition of Moritz 2016, section 3.5: the background, shifted along the normal in proportion to
// thickness, fades into the liquid's own colour. His free constants follow the material, so that a clear
// liquid adds no colour and an index of 1 shifts nothing.
#define SAMPLES_SCREEN
#include "shading/liquid.glsl"

const float LARGEST_SHIFT = 0.08;  // of the image's height; the paper's beta

void transmit(inout Path path, Front front) {
    float thickness = thickness_behind(front);
    // Equation 3.27. Alpha is what a thin lens of the liquid would give.
    float alpha = 2.0 * (1.0 - 1.0 / ior) / (2.0 * half_extent.y * (front.depth + thickness + spacing));
    vec2 tilt = ((front.normal - dot(front.normal, front.incident) * front.incident) * camera_axes).xy;
    vec2 shift = -tilt * min(thickness * alpha, LARGEST_SHIFT) * vec2(image_size.y / image_size.x, 1.0);
    bool in_front_of_liquid = solid_depth_at(PIXEL_UV + shift) < front.depth;

    // Equations 3.21, 3.23 and 3.28, with the extinction as gamma and a dim floor's light as I0.
    Path own = Path(vec3(0), vec3(1), path.glow, 0.0);
    cross_liquid(own, thickness);
    vec3 transparency = own.throughput;
    vec3 own_color = path.glow + transparency * 0.1 * (ambient(vec3(0, 1, 0)) + sun_color);
    path.radiance += (1.0 - transparency) * own_color;
    path.throughput *= transparency;
    end_on_screen(path, in_front_of_liquid ? PIXEL_UV : PIXEL_UV + shift);
}
