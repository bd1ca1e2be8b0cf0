// A square for each texel of the sheets that the placing passes wrote, round the unit circle.
#include "lib/camera.glsl"

uniform sampler2D places, shapes, lights;
uniform float spacing;

ivec2 texel_numbered(int index) {
    int across = textureSize(places, 0).x;
    return ivec2(index & (across - 1), index / across);
}

// A layer makes do with one triangle, which cuts a little off the circle.
const int CORNERS = LOOK_IS_LAYER ? 3 : 6;

ivec2 own_texel() { return texel_numbered(gl_VertexID / CORNERS); }

vec2 own_corner() {
    int corner = gl_VertexID % CORNERS;
    if (LOOK_IS_LAYER) return 0.8 * (corner == 2 ? vec2(0, 2) : vec2(corner == 0 ? -1.732 : 1.732, -1));
    return 2.0 * vec2(corner & 1, int(corner >= 2 && corner <= 4)) - 1.0;
}

const vec4 NOT_DRAWN = vec4(2, 2, 2, 1);
