// The reference: a ray tree through the liquid's 3D surface and any glass. It reads no screen-space buffer.
#define REFERENCE
#define DIRECT_VIEW
#include "media/ray_tree.glsl"

in vec2 uv;
layout(location = 0) out vec4 result;  // radiance; 1 if the eye sees liquid or glass here
#ifdef VEILED
layout(location = 1) out vec4 result_veiled;
layout(location = 2) out vec4 result_share;
#endif

void main() {
    vec3 primary = normalize(view_ray(PIXEL_UV + jitter));
    Ray ray = ray_from_eye(primary);
    Path path = Path(vec3(0), vec3(1), glow_under(vec3(0, 1, 0)), 0.0);
    record(eye);
    start_tree();
    trace_tree(path, ray);
    bool is_clear = in_glass(ray.medium) || in_liquid(ray.medium) || first_boundary.normal != vec3(0);
    Glazing glazing = glazing_along(primary, first_boundary.t, !is_clear);
    result = RESULT(vec4(behind_panes(path.radiance, primary, glazing), max(float(is_clear), matte_of(hit_solids(eye, primary), primary))));
#ifdef VEILED
    result_veiled = behind_veil();
    result_share = vec4(veiled_share, 1.0);
#endif
}
