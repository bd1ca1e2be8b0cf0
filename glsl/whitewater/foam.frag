// A speck of foam adds to the sums.
#include "whitewater/chance.glsl"
#include "whitewater/holes.glsl"
#include "whitewater/sums.glsl"

uniform float spacing;
in vec2 local;
in vec4 point_and_depth;
flat in vec4 paint;
flat in vec2 seed_and_heft;
layout(location = 2) out vec2 weights;  // and their squares, which span too wide a range for 16 bits

const float RAFT = 14.0;  // bubbles from a speck's centre to its edge

void main() {
    float amount = paint.a * foam_at(local, point_and_depth.xyz) * before_solids(point_and_depth.w - 0.3 * spacing, 0.3 * spacing);
    float weight = amount * weight_at(local, seed_and_heft);
    // Close up, it is a raft of bubbles. Their pattern fades as it nears the size of a pixel.
    vec2 at = RAFT * local;
    float grain = scrambled(floor(at + 0.5 * wave(0.17 * at.yx)), seed_and_heft.x).x - 0.5;
    amount *= 1.0 + 2.0 * grain * saturate(1.5 - length(fwidth(at)));
    glow = vec4(paint.rgb * amount, 0.0);
    amounts = vec2(0.0, amount);
    weights = vec2(weight, weight * weight);
}
