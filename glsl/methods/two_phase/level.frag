// The pool's level: the columns' mean height, taken again without those far from it, such as a stream's.
#include "lib/common.glsl"

uniform sampler2D columns;
uniform float spacing;
out float level;

void main() {
    ivec2 size = textureSize(columns, 0);
    float reach = 0.5 * FAR;
    level = 0.0;
    for (int pass = 0; pass < 3; pass++) {
        vec3 moments = vec3(0);
        for (int y = 0; y < size.y; y++) {
            for (int x = 0; x < size.x; x++) {
                float offset = texelFetch(columns, ivec2(x, y), 0).r - level;
                if (abs(offset) <= reach) moments += vec3(1.0, offset, offset * offset);
            }
        }
        moments /= max(moments.x, 1.0);
        level += moments.y;
        reach = 2.0 * sqrt(max(moments.z - moments.y * moments.y, 0.0)) + spacing;
    }
}
