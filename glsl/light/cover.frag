// Starts the photon map with the sunlight that the liquid takes away, blurred exactly as light/deposit.frag
// blurs what it gives back. Where the liquid changes nothing, the two cancel.
#include "light/taken.glsl"

uniform sampler2D landings;
uniform sampler2D powers;
out vec4 light;

void main() {
    ivec2 size = textureSize(landings, 0), texel = ivec2(gl_FragCoord.xy);
    bool for_obstacles = texel.x >= size.x;
    texel.x -= for_obstacles ? size.x : 0;
    float cover = 0.0;
    for (int i = 0; i < 9; i++) {
        ivec2 offset = ivec2(i % 3, i / 3) - 1;
        float taken = texelFetch(landings, clamp(texel + offset, ivec2(0), size - 1), 0).w;
        vec2 weights = 0.75 - 0.625 * vec2(abs(offset));  // 1-6-1
        float lost = for_obstacles ? step(FROM_OBSTACLES, taken) : mod(taken, FROM_OBSTACLES);
        cover += weights.x * weights.y * lost;
    }
    light = for_obstacles ? vec4(vec3(1.0 - cover), texelFetch(powers, texel, 0).a) : vec4(0, 0, 0, cover);
}
