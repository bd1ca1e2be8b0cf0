// Takes the stairs out of the bodies' outlines, by a blur along each jump in depth.
uniform sampler2D solids;
uniform vec2 target_size;
in vec2 uv;
out vec4 color;

const vec2 JUMP = vec2(2.0, 5.0) / 255.0;  // in the depth's share

vec4 at(vec2 offset) { return textureLod(solids, uv + offset / target_size, 0.0); }

void main() {
    float rising = at(vec2(0.9, 0.9)).a - at(vec2(-0.9, -0.9)).a, falling = at(vec2(0.9, -0.9)).a - at(vec2(-0.9, 0.9)).a;
    vec2 along = vec2(falling - rising, rising + falling);
    float jump = length(along);
    along *= 1.2 / max(jump, 1e-6);
    color = at(vec2(0));
    color.rgb = mix(color.rgb, 0.5 * (at(along) + at(-along)).rgb, 0.7 * smoothstep(2.0 * JUMP.x, 2.0 * JUMP.y, jump));
}
