// Foam is what is left between holes, and each speck holds the centre of one. A hole's weight falls steeply with
// distance, so where two weights are alike, the pixel lies on a thread between them. The lace rides with the specks.
// The weights have a heavy tail: however many specks crowd together, a few prevail, and holes keep their size.
#include "whitewater/sums.glsl"

uniform vec3 field_low, field_high;
uniform float spacing;
in vec2 local;
in vec4 point_and_depth;
flat in vec4 paint;
flat in vec2 seed_and_heft;
layout(location = 2) out vec2 weights;  // and their squares, which span too wide a range for 16 bits

const float STEEPNESS = 32.0;
const float RAFT = 14.0;  // bubbles from a speck's centre to its edge

// Like a sine of period 1, and cheaper.
vec2 wave(vec2 x) {
    vec2 saw = 2.0 * fract(x) - 1.0;
    return 4.0 * saw * (1.0 - abs(saw));
}

void main() {
    float seed = seed_and_heft.x, bell = max(1.0 - dot(local, local), 0.0);
    bool in_tank = point_and_depth.xz == clamp(point_and_depth.xz, field_low.xz, field_high.xz);
    float amount = paint.a * bell * bell * float(in_tank) * before_solids(point_and_depth.w - 0.3 * spacing, 0.3 * spacing);

    vec2 warped = local + 0.05 * wave(1.4 * local.yx + vec2(61.0, 97.0) * seed);
    float weight = amount * exp(max(seed_and_heft.y - STEEPNESS * dot(warped, warped), -30.0));
    // Close up, it is a raft of bubbles. Their pattern fades as it nears the size of a pixel.
    vec2 at = RAFT * local;
    float grain = scrambled(floor(at + 0.5 * wave(0.17 * at.yx)), seed).x - 0.5;
    amount *= 1.0 + 2.0 * grain * saturate(1.5 - length(fwidth(at)));
    glow = vec4(paint.rgb * amount, 0.0);
    amounts = vec2(0.0, amount);
    weights = vec2(weight, weight * weight);
}
