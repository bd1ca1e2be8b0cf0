// A quadratic B-spline: its weights sum to 1 wherever it falls, so an even spread of photons is even light.
flat in vec3 power[4];
flat in vec4 center_and_spread[4];
out vec4 light;

void main() {
    light = vec4(0);
    for (int i = 0; i < 4; i++) {
        vec2 offset = abs(gl_FragCoord.xy - center_and_spread[i].xy) / center_and_spread[i].zw;
        vec2 outer = max(1.5 - offset, 0.0);
        vec2 weight = mix(0.5 * outer * outer, 0.75 - offset * offset, lessThan(offset, vec2(0.5)));
        light.rgb += power[i] * weight.x * weight.y;
    }
}
