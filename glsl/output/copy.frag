#include "foam/overlay.glsl"

uniform sampler2D source;
in vec2 uv;
out vec4 color;

void main() { color = with_foam(textureLod(source, uv, 0.0)); }
