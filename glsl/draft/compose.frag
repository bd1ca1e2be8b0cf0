// A draft's layers, put together on the screen. The liquid's is smaller, so a solid in front hides it here, at the
// solid's own sharpness. draft/part.frag explains that layer's parts, and draft/tiles.vert the variants.
#include "lib/common.glsl"

uniform sampler2D picture, wet_backdrop, own_color, gain, depth_and_wet;
flat in vec4 to_source;  // from pixels to uv: an offset, and a factor
flat in float steepening;
out vec4 color;

// How much of the liquid shows before a solid, from their depths as draft/layer.glsl has them. If they are flush, none.
float in_sight(float liquid, float solid) { return saturate((solid - liquid) * (255.0 / 1.5) - 0.6); }

void main() {
    vec2 at = to_source.xy + gl_FragCoord.xy * to_source.zw;
    color = textureLod(picture, at, 0.0);
#if defined(SHADOW) || defined(LIQUID)
    vec4 gains = textureLod(gain, at, 0.0);
    vec3 factor = gains.rgb / max(gains.a, 1e-6);
    if (color.a == 1.0) color.rgb *= factor;  // the floor
#endif
#ifdef LIQUID
    vec2 marks = textureLod(depth_and_wet, at, 0.0).xy;
    float seen = in_sight(marks.x, color.a);
    vec4 wet = textureLod(wet_backdrop, at, 0.0) * seen * saturate(8.0 * marks.y);  // its own outline is the sharper
    vec4 own = textureLod(own_color, at, 0.0);
    float covered = seen * saturate(0.5 + steepening * (own.a - 0.5));
    color.rgb = mix(factor * wet.rgb + (1.0 - wet.a) * color.rgb, own.rgb / (own.a + 1e-6), covered);
#endif
    color.a = 1.0;
}
