// As whitewater/foam.frag, with all its sums in one texture: foam has one hue, and no bubbles of its own.
#include "whitewater/holes.glsl"

in vec2 local;
in vec4 point_and_depth;
flat in vec4 paint;
flat in vec2 seed_and_heft;
out vec4 sums;  // its brightness times its amount; that amount; the weight, and its square

void main() {
    float amount = paint.a * foam_at(local, point_and_depth.xyz), weight = amount * weight_at(local, seed_and_heft);
    sums = vec4(paint.g * amount, amount, weight, weight * weight);
}
