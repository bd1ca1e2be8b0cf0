// The lace, on the screen. It lies on the liquid, so whatever hides that hides it.
#include "draft/sight.glsl"

uniform sampler2D picture, lace, depth_and_wet_texels;
uniform vec4 source_area;
in vec2 uv;
out vec4 color;

void main() {
    vec2 at = source_area.xy + uv * source_area.zw;
    color = textureLod(lace, at, 0.0) * in_sight(textureLod(depth_and_wet_texels, at, 0.0).x, textureLod(picture, at, 0.0).a);
}
