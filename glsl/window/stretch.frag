// A finished picture, or part of it, stretched over the viewport.
uniform sampler2D picture;
uniform vec4 source_area;  // corner and size, in uv
in vec2 uv;
out vec4 color;

void main() { color = texture(picture, source_area.xy + uv * source_area.zw); }
