// A dim room with tall windows, soft boxes overhead and coloured banners.
#include "stage/environment/paint.glsl"

float window(vec2 at, vec2 center, vec2 half_size) {
    vec2 pane = abs(fract((at - center) / (half_size * vec2(1.0, 0.667)) + vec2(0.0, 0.5)) - 0.5);
    vec2 glass = 1.0 - smoothstep(0.43, 0.47, pane);
    return panel(at, center, half_size, 0.3) * glass.x * glass.y;
}

void main() {
    vec2 at = angles();
    vec3 color = mix(vec3(0.05, 0.075, 0.12), vec3(0.24, 0.28, 0.34), smoothstep(0.0, 60.0, at.y));
    const vec3 BANNERS[4] = vec3[](
        vec3(0.9, 0.3, 0.08), vec3(0.04, 0.42, 0.6), vec3(0.9, 0.62, 0.1), vec3(0.12, 0.5, 0.25));
    for (int i = 0; i < 8; i++) {
        float azimuth = 45.0 * float(i);
        color = mix(color, BANNERS[i & 3], panel(at, vec2(azimuth + 22.5, 21.0), vec2(3.0, 12.0), 0.3));
        vec3 outside = mix(vec3(2.4, 2.4, 2.2), vec3(2.6, 3.4, 4.6), smoothstep(8.0, 36.0, at.y));
        float strength = i == 0 || i == 7 || i == 1 ? 1.0 : 0.5;
        color = mix(color, strength * outside, window(at, vec2(azimuth, 23.0), vec2(10.0, 15.0)));
    }
    color += vec3(0.16, 0.13, 0.1) * exp(-abs(at.y) / 3.0);  // a glow along the foot of the wall
    color += vec3(3.2, 3.1, 2.9) * panel(at, vec2(30.0, 54.0), vec2(24.0, 5.0), 2.0);
    color += vec3(2.2, 2.3, 2.5) * panel(at, vec2(170.0, 56.0), vec2(40.0, 7.0), 3.0);
    // Water reflects only 2% head on, so the light behind the viewer must be strong to show on a stream.
    color += vec3(16.0) * panel(at, vec2(-130.0, 24.0), vec2(3.0, 16.0), 1.5);
    color = mix(color, vec3(0.12, 0.125, 0.145), 1.0 - smoothstep(-3.0, 0.0, at.y));
    radiance = vec4(color, 1.0);
}
