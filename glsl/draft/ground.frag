// The gain by which the liquid's shadow and caustics change the dry floor, times its weight; then that weight.
#include "draft/gain.glsl"
#include "draft/layer.glsl"
#include "lib/camera.glsl"
#include "stage/sunlight.glsl"

uniform sampler2D dry_texels, in_full_sun_texels;  // from stage/background.frag
uniform vec3 tank_size;
in vec2 uv;
in vec3 pixel_ray;
out vec4 gain;

const float OFF_THE_FLOOR = 0.05;

// A coarse map blurs the bed's light out under the glass, so just outside, it is read farther off.
vec3 clear_of_the_bed(vec3 point) {
    vec2 outside = point.xz - clamp(point.xz, vec2(0), tank_size.xz), blur = 1.5 * photon_area.zw / photon_map_half_size;
    point.xz += sign(outside) * max(blur - abs(outside), 0.0);
    return point;
}

void main() {
    vec4 sunlit = textureLod(in_full_sun_texels, uv, 0.0);
    vec3 dry = textureLod(dry_texels, uv, 0.0).rgb, before = vec3(sunlit.a - 2.0);
    vec3 point = clear_of_the_bed(eye - eye.y / min(pixel_ray.y, -1e-6) * pixel_ray);
    vec3 now = dry + sunlit.rgb * (light_past_liquid(Light(before, vec3(1)), point, true).sun - before);
    gain = sunlit.a >= 2.0 ? vec4(gain_over(displayed(dry), displayed(now)), 1) : vec4(OFF_THE_FLOOR);
}
