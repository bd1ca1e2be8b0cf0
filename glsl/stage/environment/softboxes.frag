// A dark studio: a glowing backdrop, a soft box overhead, and a tall strip on either side.
#include "stage/environment/paint.glsl"

float box(vec2 at, vec2 center, vec2 half_size) {
    return panel(at, center, half_size, 0.6) * (0.55 + 0.45 * panel(at, center, 0.5 * half_size, max(half_size.x, half_size.y)));
}

void main() {
    vec2 at = angles(), off_backdrop = (at - vec2(-12.0, -4.0)) / vec2(34.0, 20.0);
    vec3 color = vec3(0.012, 0.015, 0.02) + vec3(0.05, 0.13, 0.22) * exp(-dot(off_backdrop, off_backdrop));
    color += vec3(5.0, 5.2, 5.6) * box(at, vec2(-5.0, 42.0), vec2(30.0, 9.0));
    color += vec3(6.0, 8.0, 11.0) * box(at, vec2(-72.0, 14.0), vec2(5.0, 24.0));
    color += vec3(11.0, 7.5, 4.2) * box(at, vec2(58.0, 14.0), vec2(4.0, 24.0));
    color += vec3(3.5) * box(at, vec2(-160.0, 32.0), vec2(20.0, 13.0));
    radiance = vec4(color, 1.0);
}
