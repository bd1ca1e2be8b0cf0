// One level of the reduction that finds the least and the greatest back depth, as (least, -greatest).
#include "lib/common.glsl"

uniform sampler2D source;
out vec2 range;

void main() {
    range = vec2(FAR);
    for (int i = 0; i < REDUCTION * REDUCTION; i++) {
        ivec2 texel = min(REDUCTION * ivec2(gl_FragCoord.xy) + ivec2(i % REDUCTION, i / REDUCTION), textureSize(source, 0) - 1);
        vec4 stored = texelFetch(source, texel, 0);
#ifdef FROM_BOUNDS
        stored.xy = stored.z > 0.0 ? vec2(1, -1) * stored.y / stored.z : vec2(FAR);
#endif
        range = min(range, stored.xy);
    }
}
