#include "shading/mask.glsl"

void main() { gl_FragDepth = start_pane(textureLod(bounds, uv + jitter, 0.0)); }
