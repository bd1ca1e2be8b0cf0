// The composition of Moritz 2016, section 3.5: the background, shifted along the normal in proportion to
// thickness, fades into the liquid's own colour. His free constants follow the material, so that a clear
// liquid adds no colour and an index of 1 shifts nothing.
#if defined(SHIFTED_PICTURE) || defined(FOREGROUND_SHOWN)
#define SAMPLES_SCREEN
#endif
#include "shading/liquid.glsl"

const float LARGEST_SHIFT = 0.08;  // of the image's height; the paper's beta
const float DIM_FLOOR = 0.1;       // the albedo whose light stands in for the paper's I0
const vec2 ROUND = vec2(0.3, 0.9);  // curvature times thickness, which is 2 through a ball and 0 through a slab

vec3 tilt_of(Front front) {
#ifdef TILT_AXIS
    return front.normal - dot(front.normal, camera_axes[2]) * camera_axes[2];
#else
    return front.normal - dot(front.normal, front.incident) * front.incident;
#endif
}

// Equation 3.27, in uv. Alpha is what a thin lens of the liquid would give, and so is its sign.
vec2 refraction_shift(Front front, float thickness) {
    float alpha = 2.0 * (1.0 - 1.0 / ior) / (2.0 * half_extent.y * (front.depth + thickness + spacing));
    return -(tilt_of(front) * camera_axes).xy * min(thickness * alpha, LARGEST_SHIFT) * vec2(image_size.y / image_size.x, 1.0);
}

// The equations below take what a way through the liquid makes of a path that starts afresh.
Path afresh(Path path) { return Path(vec3(0), vec3(1), path.glow, path.travelled); }

// Equation 3.23, and the light that the liquid scatters.
vec3 fluid_color(Path through) {
    vec3 scattered = through.radiance / max(1.0 - through.throughput, 1e-6);
    return scattered + through.throughput * DIM_FLOOR * (ambient(vec3(0, 1, 0)) + sun_color);
}

// Equation 3.28, with the extinction as gamma.
vec3 transparency(Path through) {
#ifdef TRANSPARENCY_GREY
    return vec3(exp(dot(log(through.throughput + 1e-26), vec3(1.0 / 3.0))));
#else
    return through.throughput;
#endif
}

// The first term of equation 3.21. The path's throughput is 1 - F, or 0 for a metal.
void compose(inout Path path, Path through, vec3 refracted) {
    path.radiance += mix(fluid_color(through), refracted * path.throughput, transparency(through)) * float(front_mirror() == 0.0);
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

#ifdef SAMPLES_SCREEN
void transmit(inout Path path, Front front) {
    float thickness = thickness_behind(front);
    vec2 at = PIXEL_UV + refraction_shift(front, thickness);
    Path through = afresh(path);
    cross_liquid(through, front.point, front.incident, thickness);
    compose(path, through, refracted_color(at, front));
    record_on_screen(at, path.travelled);
}
#else
// How like a lens the body is, from 0 to 1. The curvature is the field's, over several spacings: between pixels it
// would show every splat.
float roundness(Front front, float thickness) {
    float across = max(thickness, 2.0 * spacing) / max(-dot(front.incident, front.normal), 0.05);  // a ball's diameter
    float reach = clamp(0.2 * across, spacing, 4.0 * spacing);
    vec3 along = normalize_or(front.incident - dot(front.incident, front.normal) * front.normal, camera_axes[0]);
    vec3 ahead = field_at(front.point + reach * along).xyz, behind = field_at(front.point - reach * along).xyz;
    float curvature = dot(normalize_or(ahead, front.normal) - normalize_or(behind, front.normal), along) / (2.0 * reach);
    return front.turn > 0.0 ? ramp(ROUND, curvature * across) : 0.0;
}

// A picture shifted by thickness shows a sunken thing twice: where it is, under little liquid, and again beside
// that, under much. So the same shift is given to the ray, which meets each thing once.
void transmit(inout Path path, Front front) {
    vec3 point = front.point, onward = front.incident;
    vec3 direction = front.refracted = normalize(onward - 2.0 * (1.0 - 1.0 / ior) * tilt_of(front));
    Hit hit = hit_any(point, direction);
    float thickness = thickness_along_refracted(front, hit.t), to_wall = max(field_span(point, direction).y, 0.0);
    bool is_sunken = hit.t < to_wall + FLUSH * spacing && rough_distance(point + min(hit.t, to_wall) * direction) < 0.0;
    point += (is_sunken ? hit.t : thickness) * direction;
    record(point);

    // Wet glass is a mirror from within, past the critical angle.
    vec3 at_wall = front.point + to_wall * direction, outward = wall_normal(at_wall);
    bool mirrored = hit.t > to_wall + FLUSH * spacing && thickness > 0.9 * to_wall && rough_distance(at_wall) < 0.0;
    mirrored = mirrored && cos2_transmitted(dot(direction, outward), ior) <= 0.0;
    // Past a slab the ray goes on as it came; past a round body it stays bent.
    onward = normalize(mix(onward, direction, roundness(front, thickness)));
    if (mirrored) {
        point = at_wall;
        onward = reflect(direction, outward);
    }
    hit.t = 0.0;
    if (!is_sunken) hit = hit_any(point, onward);
    float beyond_mirror = mirrored ? min(hit.t, max(field_span(point, onward).y, 0.0)) : 0.0;
    Path through = afresh(path);
    cross_liquid(through, front.point, direction, thickness);
    cross_liquid(through, point, onward, beyond_mirror);
    thickness += beyond_mirror;
    record(point + onward * min(hit.t, 2.0 * scene_scale));
    compose(path, through, vec3(0));
    see(path, path.throughput * transparency(through), hit, point, is_sunken ? direction : onward, path.travelled + thickness);
}
#endif
