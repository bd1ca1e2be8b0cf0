// What stretching the small picture of the dry scene loses, halved, with level 128 for nothing.
uniform sampler2D sharp, blurred;
in vec2 uv;
out vec4 color;

void main() { color = 128.0 / 255.0 + 0.5 * (texture(sharp, uv) - texture(blurred, uv)); }
