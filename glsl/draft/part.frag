// Parts a draft's small picture in two. Where a sharp backdrop shows the same things, all that is kept is the gain by
// which this frame's light differs from the backdrop's: on the dry ground, and wherever rays through a wet wall land
// where they would in a brimful tank. The rest of the liquid keeps its own colour.
#include "draft/layer.glsl"
#include "lib/camera.glsl"
#include "stage/sunlight.glsl"

uniform sampler2D shaded_texels, marks_texels;
uniform sampler2D brimful_texels, brimful_marks_texels;  // the same of a brimful tank
uniform sampler2D dry_texels, in_full_sun_texels;        // from stage/background.frag
uniform vec3 tank_size;
in vec2 uv;
in vec3 pixel_ray;
layout(location = 0) out vec4 own_color;      // times its share of the pixel; then that share
layout(location = 1) out vec4 gain;           // times its weight; then that weight
layout(location = 2) out vec2 depth_and_wet;  // the last is the share that the wet backdrop has

const float SAME_LANDING = 2.5 / 255.0;
const vec2 CLEAR_ENOUGH = vec2(0.25, 0.55);  // murkier liquid veils the backdrop's detail
const float MOST_GAIN = 3.0;  // more would show the backdrop's rounding
// Where gains meet, the dry floor's prevails. Another's would show on it as a halo.
const float OFF_THE_FLOOR = 0.05;
const float DARKEST = 2.0 / 255.0;

vec3 gain_over(vec3 backdrop, vec3 now) { return (now + DARKEST) / (backdrop + DARKEST); }

// A coarse map blurs the bed's light out under the glass, so just outside, it is read farther off.
vec3 clear_of_the_bed(vec3 point) {
    vec2 outside = point.xz - clamp(point.xz, vec2(0), tank_size.xz), blur = 1.5 * photon_area.zw / photon_map_half_size;
    point.xz += sign(outside) * max(blur - abs(outside), 0.0);
    return point;
}

// Times its weight; then that weight.
vec4 gain_on_ground() {
#ifdef PHOTONS
    vec4 sunlit = textureLod(in_full_sun_texels, uv, 0.0);
    vec3 dry = textureLod(dry_texels, uv, 0.0).rgb, before = vec3(sunlit.a - 2.0);
    vec3 after = light_past_liquid(Light(before, vec3(1)), clear_of_the_bed(eye - eye.y / min(pixel_ray.y, -1e-6) * pixel_ray), true).sun;
    return sunlit.a >= 2.0 ? vec4(gain_over(displayed(dry), displayed(dry + sunlit.rgb * (after - before))), 1) : vec4(OFF_THE_FLOOR);
#else
    return vec4(1);
#endif
}

void main() {
    vec4 shaded = textureLod(shaded_texels, uv, 0.0), brimful = textureLod(brimful_texels, uv, 0.0);
    vec3 marks = textureLod(marks_texels, uv, 0.0).xyz, brimful_marks = textureLod(brimful_marks_texels, uv, 0.0).xyz;
    vec3 through_wall = gain_over(brimful.rgb, shaded.rgb);
    bool is_same = abs(fract(marks.y - brimful_marks.y + 0.5) - 0.5) < SAME_LANDING && brimful_marks.z > 0.0;
    float wet = is_same && max3(through_wall) < MOST_GAIN ? shaded.a * ramp(CLEAR_ENOUGH, marks.z) : 0.0;
    vec4 dry = (1.0 - shaded.a) * gain_on_ground();
    own_color = shaded * (1.0 - wet);
    gain = dry + wet * OFF_THE_FLOOR * vec4(through_wall, 1.0) + 1e-4;
    depth_and_wet = vec2(marks.x, wet);
}
