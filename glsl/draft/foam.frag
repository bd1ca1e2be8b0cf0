// The lace, on the screen.
uniform sampler2D lace;
uniform vec4 source_area;
in vec2 uv;
out vec4 color;

void main() { color = textureLod(lace, source_area.xy + uv * source_area.zw, 0.0); }
