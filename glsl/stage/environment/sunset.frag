// A glowing horizon and streaks of lit cloud, behind dark mountains.
#include "stage/environment/paint.glsl"

void main() {
    vec2 at = angles();
    vec3 direction = direction_of(at);
    float sunward = 0.5 + 0.5 * dot(direction, sun_direction);
    float height = max(direction.y, 0.0);
    vec3 horizon = mix(vec3(0.6, 0.36, 0.45), vec3(2.8, 1.05, 0.22), pow(sunward, 4.0));
    vec3 color = mix(horizon, vec3(0.2, 0.34, 0.75), smoothstep(-0.1, 0.75, height));
    color += pow(sunward, 40.0) * vec3(2.0, 1.1, 0.35);
    vec3 lit_cloud = mix(vec3(0.6, 0.36, 0.5), vec3(2.8, 1.2, 0.55), pow(sunward, 3.0));
    color = mix(color, lit_cloud, 0.8 * clouds(direction, vec2(0.7, 2.2), 0.5));
    color = mix(color, vec3(0.2, 0.1, 0.16) + 0.1 * horizon, hills(at, 11.0, 3.0));
    color = mix(color, vec3(0.06, 0.04, 0.08), hills(at, 5.0, 5.0));
    color = mix(color, vec3(0.13, 0.085, 0.085), 1.0 - smoothstep(-3.0, 0.0, at.y));
    radiance = vec4(color, 1.0);
}
