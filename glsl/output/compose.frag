// A finished picture, or part of it, stretched over the viewport. A layer of liquid is smaller, so a solid in front
// hides it here, at the solid's own sharpness.
#include "lib/common.glsl"

uniform sampler2D picture, liquid, liquid_depth;
uniform vec4 source_area;  // corner and size, in uv
in vec2 uv;
out vec4 color;

void main() {
    vec2 at = source_area.xy + uv * source_area.zw;
    color = texture(picture, at);
#ifdef LIQUID  // a solid that is flush with it wins
    vec4 layer = texture(liquid, at) * saturate((color.a - texture(liquid_depth, at).r) * (255.0 / 1.5) - 0.6);
    color = layer + (1.0 - layer.a) * color;
#endif
    color.a = 1.0;
}
