#include "stage/light/kernel.glsl"

flat in vec3 power[4];
flat in vec4 center_and_spread[4];
out vec4 light;

void main() {
    light = vec4(0);
    for (int i = 0; i < 4; i++) {
        vec2 weight = kernel_at(abs(gl_FragCoord.xy - center_and_spread[i].xy) / center_and_spread[i].zw);
        light.rgb += power[i] * weight.x * weight.y;
    }
}
