// Patterns that do not repeat. Each runs from 0 to 1.
#include "lib/common.glsl"

float hash(vec2 cell) {
    uvec2 bits = uvec2(ivec2(cell) + 4096) * uvec2(1597334673u, 3812015801u);
    uint mixed = (bits.x ^ bits.y) * 1597334673u;
    return float((mixed ^ (mixed >> 15u)) * 2246822519u >> 8u) / 16777216.0;
}

float value_noise(vec2 at) {
    vec2 cell = floor(at), f = smoothstep(0.0, 1.0, fract(at));
    return mix(mix(hash(cell), hash(cell + vec2(1, 0)), f.x), mix(hash(cell + vec2(0, 1)), hash(cell + 1.0), f.x), f.y);
}

float fractal_noise(vec2 at) {
    float sum = 0.0, amplitude = 0.5;
    for (int octave = 0; octave < 5; octave++) {
        sum += amplitude * value_noise(at);
        at = mat2(1.6, 1.2, -1.2, 1.6) * at + 7.0;
        amplitude *= 0.5;
    }
    return sum;
}
