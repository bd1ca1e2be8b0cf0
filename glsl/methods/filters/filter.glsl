// What the depth filters share. They smooth both channels of liquid/splat/depth.frag at once.
#include "lib/camera.glsl"

uniform sampler2D source;
uniform vec2 target_size;
uniform float spacing;
uniform ivec2 axis;  // of a separable pass
out vec2 smoothed;

// Off the screen there is no liquid.
vec2 depths_at(ivec2 offset) {
    ivec2 texel = ivec2(gl_FragCoord.xy) + offset;
    ivec2 within = clamp(texel, ivec2(0), ivec2(target_size) - 1);
    vec2 depths = texelFetch(source, within, 0).xy;
    return texel == within ? depths : vec2(FAR);
}

// 1 for each channel that holds liquid.
vec2 present(vec2 depths) { return vec2(lessThan(depths, vec2(0.5 * FAR))); }

vec2 keep_empty(vec2 filtered, vec2 original) {
    return mix(original, filtered, lessThan(original, vec2(0.5 * FAR)));
}

// How many texels a length in metres spans at these depths.
vec2 texels(float metres, vec2 depths) { return metres * target_size.y / (2.0 * half_extent.y * abs(depths)); }
