// A quadratic B-spline: its weights sum to 1 wherever it falls, so an even spread of photons is even light.
flat in vec3 power;
flat in vec3 center_and_spread;
out vec4 light;

void main() {
    vec2 offset = abs(gl_FragCoord.xy - center_and_spread.xy) / center_and_spread.z;
    vec2 outer = max(1.5 - offset, 0.0);
    vec2 weight = mix(0.5 * outer * outer, 0.75 - offset * offset, lessThan(offset, vec2(0.5)));
    light = vec4(power * weight.x * weight.y, 0.0);
}
