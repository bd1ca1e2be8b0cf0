// A draft's layers, put together on the screen. The liquid's is smaller, so a solid in front hides it here, at the
// solid's own sharpness. draft/part.frag explains that layer's parts.
#include "draft/sight.glsl"

uniform sampler2D picture, ground, wet_backdrop, own_color, gain, depth_and_wet;
flat in vec4 to_source;  // from pixels to uv: an offset, and a factor
flat in float steepening;
out vec4 color;

vec3 factor_in(sampler2D gains, vec2 at) {
    vec4 weighted = textureLod(gains, at, 0.0);
    return weighted.rgb / max(weighted.a, 1e-6);
}

void main() {
    vec2 at = to_source.xy + gl_FragCoord.xy * to_source.zw;
    color = textureLod(picture, at, 0.0);
    bool is_floor = color.a == 1.0;
#if defined(LIQUID)
    vec3 factor = factor_in(gain, at);
    if (is_floor) color.rgb *= factor;
    vec2 marks = textureLod(depth_and_wet, at, 0.0).xy;
    float seen = in_sight(marks.x, color.a);
    vec4 wet = textureLod(wet_backdrop, at, 0.0) * seen * saturate(8.0 * marks.y);  // its own outline is the sharper
    vec4 own = textureLod(own_color, at, 0.0);
    float covered = seen * saturate(0.5 + steepening * (own.a - 0.5));
    color.rgb = mix(factor * wet.rgb + (1.0 - wet.a) * color.rgb, own.rgb / (own.a + 1e-6), covered);
#elif defined(SHADOW)
    if (is_floor) color.rgb *= factor_in(ground, at);
#endif
    color.a = 1.0;
}
