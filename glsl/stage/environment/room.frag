// A warm room, a little out of focus, with a garden beyond its tall windows.
#include "stage/environment/paint.glsl"

vec3 garden(vec2 at) {
    float leaves = fractal_noise(0.16 * at + 20.0), crowns = smoothstep(-6.0, 10.0, at.y - 44.0 * (leaves - 0.3));
    vec3 green = mix(vec3(0.25, 0.5, 0.12), vec3(2.2, 2.5, 1.0), smoothstep(0.3, 0.75, fractal_noise(0.4 * at)));
    return mix(green, vec3(3.6, 4.3, 5.4), crowns);
}

vec3 with_window(vec3 color, vec2 at, vec2 center, vec2 half_size) {
    vec2 offset = vec2(mod(at.x - center.x + 180.0, 360.0) - 180.0, at.y - center.y);
    vec2 to_bar = (0.5 - abs(fract(offset / (half_size * vec2(1.0, 0.5))) - 0.5)) * half_size * vec2(1.0, 0.5);
    vec2 glass = smoothstep(0.2, 1.1, to_bar);
    color *= 1.0 + 0.6 * panel(at, center, half_size + 4.0, 12.0);
    color = mix(color, vec3(0.55, 0.53, 0.48), panel(at, center, half_size + 2.0, 0.5));
    return mix(color, garden(at), panel(at, center, half_size, 0.5) * glass.x * glass.y);
}

void main() {
    vec2 at = angles();
    vec3 color = vec3(0.3, 0.235, 0.165) * (0.85 + 0.3 * fractal_noise(2.0 * direction_of(at).xy + 5.0));
    float boards = smoothstep(0.0, 0.12, abs(fract(at.x / 9.0) - 0.5));
    color = mix(color, vec3(0.045, 0.075, 0.07) * (0.75 + 0.25 * boards), 1.0 - smoothstep(-19.6, -18.4, at.y));
    color = mix(color, vec3(0.3, 0.27, 0.22), smoothstep(48.0, 56.0, at.y));
    color = with_window(color, at, vec2(degrees(atan(sun_direction.x, -sun_direction.z)) + 8.0, 16.0), vec2(24.0, 30.0));
    color = with_window(color, at, vec2(28.0, 14.0), vec2(12.0, 26.0));
    color = with_window(color, at, vec2(150.0, 18.0), vec2(16.0, 22.0));
    radiance = vec4(mix(color, vec3(0.09, 0.06, 0.04), 1.0 - smoothstep(-48.0, -44.0, at.y)), 1.0);
}
