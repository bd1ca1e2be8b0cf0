// The scene without its liquid: radiance, and view depth.
#include "lib/scene.glsl"

in vec2 uv;
out vec4 radiance_and_depth;

void main() {
    vec3 direction = normalize(view_ray(uv + jitter));
    Hit hit = hit_solids(eye, direction);
    vec3 color = behind_glass(radiance_of(hit, eye, direction, 0.0), direction, hit.t);
    radiance_and_depth = vec4(color, hit.t * dot(direction, camera_axes[2]));
}
