// A finished picture, or part of it, stretched over the viewport. A layer of liquid is smaller, so a solid in front
// hides it here, at the solid's own sharpness. draft/part.frag explains the layer's parts.
#include "draft/sight.glsl"

uniform sampler2D picture, wet_backdrop, own_color, gain, depth_and_wet;
uniform vec4 source_area;  // corner and size, in uv
uniform float steepening;  // of the liquid's outline, which stretching makes a long ramp
in vec2 uv;
out vec4 color;

void main() {
    vec2 at = source_area.xy + uv * source_area.zw;
    color = textureLod(picture, at, 0.0);
#ifdef GAIN
    vec4 gains = textureLod(gain, at, 0.0);
    vec3 factor = gains.rgb / max(gains.a, 1e-6);
    if (color.a == 1.0) color.rgb *= factor;  // the floor
#ifdef LIQUID
    vec2 marks = textureLod(depth_and_wet, at, 0.0).xy;
    float seen = in_sight(marks.x, color.a);
    vec4 wet = textureLod(wet_backdrop, at, 0.0) * seen * saturate(8.0 * marks.y);  // its own outline is the sharper
    vec4 own = textureLod(own_color, at, 0.0);
    float covered = seen * saturate(0.5 + steepening * (own.a - 0.5));
    color.rgb = mix(factor * wet.rgb + (1.0 - wet.a) * color.rgb, own.rgb / (own.a + 1e-6), covered);
#endif
#endif
    color.a = 1.0;
}
