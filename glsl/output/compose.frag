// A finished picture, or part of it, stretched over the viewport.
uniform sampler2D picture;
uniform vec4 source_area;  // corner and size, in uv
in vec2 uv;
out vec4 color;

void main() { color = vec4(textureLod(picture, source_area.xy + uv * source_area.zw, 0.0).rgb, 1.0); }
