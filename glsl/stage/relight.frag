// Adds to the dry scene what the liquid changes in its sunlight.
#include "stage/background.glsl"
#include "lib/camera.glsl"
#include "stage/sunlight.glsl"

uniform sampler2D dry_texels, in_full_sun_texels;  // from stage/background.frag
in vec2 uv;
in vec3 pixel_ray;
out vec4 radiance;

void main() {
    vec4 sunlit = textureLod(in_full_sun_texels, uv, 0.0);
    vec3 point = eye + solid_depth_at(uv) * pixel_ray;
    vec3 before = light_past_obstacles(point, sunlit.a > 0.0).rgb;
    vec3 change = sunlit.rgb * (sun_past_liquid(before, point, sunlit.a > 0.0) - before);
    radiance = vec4(textureLod(dry_texels, uv, 0.0).rgb + change, 0.0);
}
