uniform sampler2D source_texels;
in vec2 uv;
out vec4 color;

void main() { color = textureLod(source_texels, uv, 0.0); }
