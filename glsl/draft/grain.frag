#include "whitewater/grain.glsl"

flat in vec4 paint, to_radii, drawn_radius_and_kind;
out vec4 color;

void main() {
    vec2 offset = (vec2(2, -2) * gl_PointCoord + vec2(-1, 1)) * mat2(to_radii);
    float depth = depth_of_grain(offset, drawn_radius_and_kind.xy, drawn_radius_and_kind.z, drawn_radius_and_kind.w);
    color = vec4(paint.rgb, 1.0) * (1.0 - exp(-paint.a * depth));
}
