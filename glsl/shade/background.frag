// The scene without its liquid: radiance, and view depth. With RELIT, the sun's share is kept apart, so that
// shade/relight.frag can follow moving caustics without tracing the scene again.
#include "lib/scene.glsl"

in vec3 pixel_ray;
layout(location = 0) out vec4 radiance_and_depth;
#ifdef RELIT
layout(location = 1) out vec4 in_full_sun;  // what the sun adds; 1 on the floor
#endif

vec3 seen_under(vec4 reaching, Hit hit, vec3 direction) {
    return behind_glass(radiance_under(reaching, hit, eye, direction, 0.0), direction, hit.t);
}

void main() {
    vec3 direction = normalize(pixel_ray);
    Hit hit = hit_solids(eye, direction);
    vec4 reaching = light_at(hit, eye, direction);
#ifdef RELIT
    reaching.rgb = vec3(0);
#endif
    radiance_and_depth = vec4(seen_under(reaching, hit, direction), hit.t * dot(direction, camera_axes[2]));
#ifdef RELIT
    vec3 sunlit = seen_under(vec4(1, 1, 1, reaching.a), hit, direction);
    in_full_sun = vec4(sunlit - radiance_and_depth.rgb, hit.color.a == IS_FLOOR);
#endif
}
