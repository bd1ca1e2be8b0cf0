// A blue sky with fair-weather clouds, over green hills.
#include "environment/paint.glsl"

void main() {
    vec2 at = angles();
    vec3 direction = direction_of(at);
    float near_sun = pow(max(dot(direction, sun_direction), 0.0), 12.0);
    vec3 color = mix(vec3(0.75, 0.92, 1.15), vec3(0.13, 0.34, 0.9), pow(max(direction.y, 0.0), 0.45));
    color += near_sun * vec3(1.0, 0.95, 0.8);
    float shaded_side = clouds(normalize(direction + 0.04 * sun_direction), vec2(1.3), 0.55);
    color = mix(color, vec3(2.3, 2.25, 2.2) * (1.0 - 0.45 * shaded_side), clouds(direction, vec2(1.3), 0.5));
    color = mix(color, vec3(0.3, 0.42, 0.58), hills(at, 10.0, 2.5));
    color = mix(color, vec3(0.13, 0.24, 0.24), hills(at, 4.5, 4.0));
    color = mix(color, vec3(0.27, 0.29, 0.32), 1.0 - smoothstep(-3.0, 0.3, at.y));
    radiance = vec4(color, 1.0);
}
