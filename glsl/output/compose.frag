// A finished picture, or part of it, stretched over the viewport. A layer of liquid is smaller, so a solid in front
// hides it here, at the solid's own sharpness. draft/part.frag explains the layer's parts.
#include "draft/sight.glsl"

uniform sampler2D picture, wet_backdrop, own_color, gain, depth_and_wet;
uniform vec4 source_area;  // corner and size, in uv
in vec2 uv;
out vec4 color;

const vec2 OUTLINE = vec2(0.2, 0.8);  // a stretched outline is a long ramp, of which this part is kept
const float TRACE = 0.01;

void main() {
    vec2 at = source_area.xy + uv * source_area.zw;
    color = textureLod(picture, at, 0.0);
#ifdef LIQUID
    vec2 marks = textureLod(depth_and_wet, at, 0.0).xy;
    vec4 own = textureLod(own_color, at, 0.0), wet = textureLod(wet_backdrop, at, 0.0), gains = textureLod(gain, at, 0.0);
    float seen = in_sight(marks.x, color.a);
    float per_share = 1.0 / (gains.a + TRACE);
    vec3 factor = (MOST_GAIN * gains.rgb + TRACE) * per_share;
    wet *= seen * saturate(3.0 * marks.y * per_share);
    color.rgb = factor * wet.rgb + (1.0 - wet.a) * (color.a == 1.0 ? factor : vec3(1)) * color.rgb;
    color.rgb = mix(color.rgb, own.rgb / (own.a + 1e-6), seen * ramp(OUTLINE, own.a));
#endif
    color.a = 1.0;
}
