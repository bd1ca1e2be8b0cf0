// Albedos of real materials, as functions of a place in metres. `width` is a texel's; finer detail is left out.
#include "lib/noise.glsl"

// Zero on average, and gone once its features are smaller than a texel.
float detail(vec2 at, float size, float width) {
    return (value_noise(at / size) - 0.5) * saturate(1.5 - width / size);
}

float line_cover(float distance_, float half_width, float width) {
    return saturate((half_width - distance_) / width + 0.5) - saturate((-half_width - distance_) / width + 0.5);
}

// A factor near 1: clouding, sediment, grain and a few pits.
float stone_grain(vec2 at, float width) {
    vec2 turned = mat2(0.8, 0.6, -0.6, 0.8) * at;
    float cloud = fractal_noise(7.0 * at) - 0.48, beds = detail(turned * vec2(0.2, 1.0) + 0.06 * cloud, 0.013, width);
    float pits = smoothstep(0.36, 0.46, detail(turned * vec2(0.6, 1.0) + 9.0, 0.006, width) + 0.3 * cloud);
    return (1.0 + 0.8 * cloud + 0.2 * beds + 0.16 * detail(turned, 0.0035, width) + 0.15 * detail(at, 0.0006, width)) * (1.0 - 0.35 * pits);
}

// Courses of slabs of random lengths. Gives the slab's number, and the way to its nearest edge.
vec2 slab_at(vec2 at, vec2 size, out vec2 to_edge) {
    float course = floor(at.y / size.y), along = at.x / size.x + 7.0 * hash(vec2(course, 3.0)), slab = floor(along);
    slab -= float(along < slab + 0.6 * hash(vec2(slab, course)));
    vec2 ends = slab + vec2(0, 1) + 0.6 * vec2(hash(vec2(slab, course)), hash(vec2(slab + 1.0, course)));
    vec4 gaps = vec4(along - ends.x, ends.y - along, fract(at.y / size.y), 1.0 - fract(at.y / size.y)) * size.xxyy;
    to_edge = vec2(gaps.x < gaps.y ? -gaps.x : gaps.y, gaps.z < gaps.w ? -gaps.z : gaps.w);
    return vec2(slab, course);
}

vec3 flagstones(vec2 at, float width) {
    vec2 to_edge, slab = slab_at(at, vec2(0.62, 0.4), to_edge);
    vec3 color = mix(vec3(0.27, 0.19, 0.115), vec3(0.28, 0.235, 0.18), hash(slab + 50.0)) * (0.8 + 0.35 * hash(slab + 90.0));
    color *= stone_grain(at + 13.0 * vec2(hash(slab + 20.0), hash(slab + 30.0)), width);
    float gap = min(abs(to_edge.x), abs(to_edge.y)) + 0.005 * detail(at, 0.025, width) + 0.002 * detail(at, 0.007, width);
    color *= 1.0 - 0.22 * exp(-abs(gap) / 0.02);  // worn edges hold dirt
    vec3 joint = mix(vec3(0.075, 0.062, 0.045), vec3(0.05, 0.058, 0.03), smoothstep(0.45, 0.65, value_noise(3.0 * at)));
    return mix(color, joint, line_cover(max(gap, 0.0), 0.0045, width));
}

// Glazed squares, each of its own shade between two colours.
vec3 tiles(vec2 at, float size, vec3 pale, vec3 deep, vec3 grout_color, float width) {
    vec2 tile = floor(at / size), to_edge = (0.5 - abs(fract(at / size) - 0.5)) * size;
    float shade = 0.5 + (pow(hash(tile), 2.5) - 0.5) * saturate(1.5 - width / size);
    vec3 glaze = mix(pale, deep, saturate(shade + 0.25 * detail(at + tile, 0.4 * size, width)));
    vec2 cover = vec2(line_cover(to_edge.x, 0.035 * size, width), line_cover(to_edge.y, 0.035 * size, width));
    return mix(grout_color, glaze, (1.0 - cover.x) * (1.0 - cover.y));
}

// A factor for a cut through a trunk that runs along x: growth rings, wandering a little, and pores.
vec3 wood_grain(vec3 at, float width) {
    float wander = fractal_noise(vec2(1.3 * at.x, 9.0 * (at.y + at.z)));
    float radius = length(at.yz) + 0.03 * wander + 0.012 * at.x, years = radius / 0.0075 + 2.0 * value_noise(vec2(45.0 * radius, 0.5));
    float late = 0.3 + (pow(fract(years), 3.0) * saturate(12.0 * (1.0 - fract(years))) - 0.2) * saturate(1.3 - width / 0.005);
    vec2 along = vec2(0.03 * at.x, at.z + 0.7 * at.y + 0.01 * wander);
    float streaks = 0.3 * detail(along, 0.012, width) + 0.3 * detail(along, 0.002, width) + 0.35 * detail(along * vec2(2, 1), 0.0004, width);
    return mix(vec3(1.2), vec3(0.55, 0.42, 0.33), late) * (0.9 + streaks + 0.25 * wander);
}

// Oak's open pores: short, dark dashes along the grain, which crowd where each year's growth began.
float pores(vec2 at, float width) {
    float crowding = value_noise(vec2(2.0 * at.x, 260.0 * at.y));
    return smoothstep(0.1, 0.4, detail(at * vec2(0.045, 1.0), 0.00022, width) + 0.3 * crowding - 0.15);
}

vec3 planks(vec2 at, float width) {
    vec2 to_edge, plank = slab_at(at, vec2(9.0, 0.17), to_edge);
    vec3 pith = vec3(20.0 * hash(plank + 7.0), 0.03 + 0.06 * hash(plank + 11.0), 0.17 * (plank.y + hash(plank + 5.0)));
    vec3 within = vec3(at.x + pith.x, pith.y, at.y - pith.z);
    vec3 grain = mix(wood_grain(within, width), wood_grain(2.3 * within, 2.3 * width), 0.6);
    vec3 color = mix(vec3(0.19, 0.105, 0.052), vec3(0.25, 0.15, 0.078), hash(plank + 40.0)) * grain;
    vec2 wavy = at + vec2(0.0, 0.004 * fractal_noise(vec2(9.0, 30.0) * at));
    color *= (0.8 + 0.45 * fractal_noise(vec2(5.0, 22.0) * at + pith.x)) * (1.0 - 0.5 * pores(wavy, width));
    return color * (1.0 - 0.85 * line_cover(abs(to_edge.y), 0.0005, width));
}
