// The scene without its liquid. With RELIT, also what stage/relight.frag needs to follow the liquid's moving
// shadow and caustics without tracing the scene again.
#include "stage/scene.glsl"

in vec3 pixel_ray;
layout(location = 0) out vec4 radiance;  // alpha is the liquid's coverage
layout(location = 1) out float depth;
#ifdef RELIT
layout(location = 2) out vec4 in_full_sun;  // what the sun would add; 1 on the floor
#endif

vec3 seen_under(vec4 reaching, Hit hit, vec3 direction) {
    return behind_glass(radiance_under(reaching, hit, eye, direction, 0.0), direction, hit.t);
}

void main() {
    vec3 direction = normalize(pixel_ray);
    Hit hit = hit_solids(eye, direction);
    vec4 reaching = light_at(hit, eye, direction);
    depth = hit.t * dot(direction, camera_axes[2]);
#ifdef RELIT
    vec3 sunless = seen_under(vec4(0, 0, 0, reaching.a), hit, direction);
    in_full_sun = vec4(seen_under(vec4(1, 1, 1, reaching.a), hit, direction) - sunless, hit.color.a == IS_FLOOR);
    radiance = vec4(sunless + reaching.rgb * in_full_sun.rgb, 0.0);
#else
    radiance = vec4(seen_under(reaching, hit, direction), 0.0);
#endif
}
