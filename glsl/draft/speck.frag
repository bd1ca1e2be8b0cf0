flat in vec4 dot_color;
flat in float dot_depth;
layout(location = 0) out vec4 color;
layout(location = 1) out vec4 depth;

void main() {
    vec2 offset = 2.0 * gl_PointCoord - 1.0;
    color = dot_color * max(1.0 - dot(offset, offset), 0.0);
    depth = vec4(dot_depth, 0, 0, 1) * color.a;
}
