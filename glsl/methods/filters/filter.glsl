// What the depth filters share. They smooth both channels of liquid/splat/depth.frag at once,
// or with FRONT_ONLY the first, which is then in both components.
#include "lib/camera.glsl"

uniform sampler2D source;
uniform vec2 target_size;
uniform float spacing;
uniform ivec2 axis;  // of a separable pass
#ifdef FRONT_ONLY
#define CHANNELS xx
out float smoothed;
#else
#define CHANNELS xy
out vec2 smoothed;
#endif

// Off the screen there is no liquid.
vec2 depths_at(ivec2 offset) {
    ivec2 texel = ivec2(gl_FragCoord.xy) + offset;
    ivec2 within = clamp(texel, ivec2(0), ivec2(target_size) - 1);
    vec2 depths = texelFetch(source, within, 0).CHANNELS;
    return texel == within ? depths : vec2(FAR);
}

// 1 for each channel that holds liquid.
vec2 present(vec2 depths) { return vec2(lessThan(depths, vec2(0.5 * FAR))); }

// The same for two opposite samples. Where one falls off the liquid, both go, so that edges do not curl.
vec4 counted(vec4 pair) {
#ifdef PAIRS_OFF
    return vec4(present(pair.xy), present(pair.zw));
#else
    return present(max(pair.xy, pair.zw)).xyxy;
#endif
}

// Empty texels stay empty.
void store(vec2 filtered, vec2 original) {
    vec2 kept = mix(original, filtered, lessThan(original, vec2(0.5 * FAR)));
#ifdef FRONT_ONLY
    smoothed = kept.x;
#else
    smoothed = kept;
#endif
}

// How many texels a length in metres spans at these depths.
vec2 texels(float metres, vec2 depths) { return metres * target_size.y / (2.0 * half_extent.y * abs(depths)); }
