// A blue sky with fair-weather clouds, over green hills.
#include "stage/environment/paint.glsl"

void main() {
    vec2 at = angles();
    vec3 direction = direction_of(at);
    float near_sun = pow(max(dot(direction, sun_direction), 0.0), 12.0);
    vec3 color = mix(vec3(0.75, 0.92, 1.15), vec3(0.13, 0.34, 0.9), pow(max(direction.y, 0.0), 0.45));
    color += near_sun * vec3(1.0, 0.95, 0.8);
    float shaded_side = clouds(normalize(direction + 0.04 * sun_direction), vec2(1.3), 0.55);
    color = mix(color, vec3(2.3, 2.25, 2.2) * (1.0 - 0.45 * shaded_side), clouds(direction, vec2(1.3), 0.5));
    // Each range is nearer and darker than the last, and fades into mist at its foot.
    const vec3 MIST = vec3(0.42, 0.52, 0.66);
    color = mix(color, mix(MIST, vec3(0.2, 0.32, 0.55), saturate(at.y / 6.0)), hills(at, 9.0, 3.5));
    color = mix(color, mix(MIST, vec3(0.09, 0.2, 0.33), saturate(0.3 + at.y / 3.0)), hills(at, 4.0, 7.0));
    color = mix(color, mix(MIST, vec3(0.04, 0.13, 0.14), saturate(0.6 + at.y / 2.0)), hills(at, 1.6, 16.0));
    color = mix(color, mix(MIST, vec3(0.22, 0.23, 0.26), saturate(-at.y / 5.0)), 1.0 - smoothstep(-1.2, 0.0, at.y));
    radiance = vec4(color, 1.0);
}
