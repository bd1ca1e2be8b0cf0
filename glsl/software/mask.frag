// As shading/mask.frag, with a mark of their own for the pixels that need no exit search.
#include "shading/mask.glsl"
#include "software/mark.glsl"

void main() {
    vec4 stored = textureLod(bounds, uv + jitter, 0.0);
    float mark = start_pane(stored);
    gl_FragDepth = mark == MAYBE_LIQUID && is_marked(stored) ? NO_EXIT : mark;
}
