// Adds to the dry scene what the liquid changes in its sunlight.
#include "lib/background.glsl"
#include "lib/camera.glsl"
#include "lib/sunlight.glsl"

uniform sampler2D traced_texels, in_full_sun_texels;  // from shade/background.frag
uniform sampler2D dry_texels;                         // the same, with its edges perhaps smoothed
in vec2 uv;
in vec3 pixel_ray;
out vec4 radiance;

void main() {
    vec4 sunlit = textureLod(in_full_sun_texels, uv, 0.0);
    vec3 point = eye + solid_depth_at(uv) * pixel_ray;
    vec3 before = light_past_obstacles(point, sunlit.a > 0.0).rgb;
    vec3 change = sunlit.rgb * (sun_past_liquid(before, point, sunlit.a > 0.0) - before);
    vec3 traced = textureLod(traced_texels, uv, 0.0).rgb, dry = textureLod(dry_texels, uv, 0.0).rgb;
    // An edge pixel that was mixed with something darker has less sun to lose.
    radiance = vec4(dry + min(change, 0.0) * min(dry / max(traced, 1e-9), 1.0) + max(change, 0.0), 0.0);
}
