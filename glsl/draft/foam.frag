// The lace, on the screen. It lies on the liquid, so whatever hides that hides it.
#include "draft/sight.glsl"

uniform sampler2D picture, lace, depth_and_wet;
uniform vec4 source_area;
in vec2 uv;
out vec4 color;

void main() {
    vec2 at = source_area.xy + uv * source_area.zw;
    float solid = textureLod(picture, at, 0.0).a;
    color = textureLod(lace, at, 0.0) * (solid < 1.0 ? in_sight(textureLod(depth_and_wet, at, 0.0).x, solid) : 1.0);
}
