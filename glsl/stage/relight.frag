// Adds to the dry scene what the liquid changes in its light.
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
    vec3 dry = textureLod(dry_texels, uv, 0.0).rgb, before = vec3(mod(sunlit.a, 2.0));
    Light after = light_past_liquid(Light(before, vec3(1)), point, sunlit.a >= 2.0);
    vec3 change = sunlit.rgb * (after.sun - before) + (dry - before * sunlit.rgb) * (after.sky - 1.0);
    radiance = vec4(sunlit.a < 0.0 ? dry : storable(dry + change), textureLod(dry_texels, uv, 0.0).a);
}
