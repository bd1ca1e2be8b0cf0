// Starts the photon map with the sunlight that the liquid takes away, blurred exactly as light/deposit.frag
// blurs what it gives back. Where the liquid changes nothing, the two cancel.
#include "lib/common.glsl"

uniform sampler2D landings;
uniform sampler2D powers;
out vec4 light;

void main() {
    ivec2 size = textureSize(landings, 0), texel = ivec2(gl_FragCoord.xy);
    bool for_obstacles = texel.x >= size.x;
    texel.x -= for_obstacles ? size.x : 0;
    float cover = 0.0;
    for (int i = 0; i < 4; i++) {  // 1-6-1 along each axis
        vec2 offset = 0.5 * vec2(i & 1, i >> 1) - 0.25;
        cover += 0.25 * textureLod(landings, (vec2(texel) + 0.5 + offset) / vec2(size), 0.0).w;
    }
    light = for_obstacles ? vec4(vec3(1.0 - cover), texelFetch(powers, texel, 0).a) : vec4(0, 0, 0, cover);
}
