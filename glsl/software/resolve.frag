// As liquid/resolve.frag, with a mark on the texels that need no exit search.
#include "liquid/resolve.glsl"
#include "software/shortcut.glsl"

void main() {
    bool through_wall = resolve();
    bounds.xyz *= floor_mark(pixel_ray, field_span(eye, pixel_ray), through_wall, front);
}
