uniform sampler2D source;
uniform float weight;
in vec2 uv;
out vec4 color;

void main() { color = weight * textureLod(source, uv, 0.0); }
