// A finished picture, or part of it, stretched over the viewport.
uniform sampler2D picture;
uniform vec4 source_area;  // corner and size, in uv
uniform sampler2D detail;  // see detail.frag; the picture's alpha says how much of it applies
in vec2 uv;
out vec4 color;

void main() {
    vec2 at = source_area.xy + uv * source_area.zw;
    color = texture(picture, at);
#ifdef DETAIL
    color = vec4(color.rgb + 2.0 * color.a * (texture(detail, at).rgb - 128.0 / 255.0), 1.0);
#endif
}
