// Parts a draft's small picture in two. Where a sharp backdrop shows the same things, all that is kept is the gain by
// which this frame's light differs from the backdrop's: on the dry ground, and wherever rays through a wet wall land
// where they would in a brimful tank. The rest of the liquid keeps its own colour.
#include "draft/gain.glsl"
#include "lib/common.glsl"

uniform sampler2D shaded_texels, marks_texels;
uniform sampler2D brimful_texels, brimful_marks_texels;  // the same of a brimful tank
uniform sampler2D ground;  // from draft/ground.frag
in vec2 uv;
layout(location = 0) out vec4 own_color;      // times its share of the pixel; then that share
layout(location = 1) out vec4 gain;           // times its weight; then that weight
layout(location = 2) out vec2 depth_and_wet;  // the last is the share that the wet backdrop has

const float SAME_LANDING = 2.5 / 255.0;
const vec2 CLEAR_ENOUGH = vec2(0.25, 0.55);  // murkier liquid veils the backdrop's detail
const float MOST_GAIN = 3.0;  // more would show the backdrop's rounding
const float WET_WEIGHT = 0.05;  // where gains meet, the dry floor's prevails; another's would be a halo on it

void main() {
    vec4 shaded = textureLod(shaded_texels, uv, 0.0), brimful = textureLod(brimful_texels, uv, 0.0);
    vec3 marks = textureLod(marks_texels, uv, 0.0).xyz, brimful_marks = textureLod(brimful_marks_texels, uv, 0.0).xyz;
    vec3 through_wall = gain_over(brimful.rgb, shaded.rgb);
    bool is_same = abs(fract(marks.y - brimful_marks.y + 0.5) - 0.5) < SAME_LANDING && brimful_marks.z > 0.0;
    float wet = is_same && max3(through_wall) < MOST_GAIN ? shaded.a * ramp(CLEAR_ENOUGH, marks.z) : 0.0;
    vec4 dry = (1.0 - shaded.a) * textureLod(ground, uv, 0.0);
    own_color = shaded * (1.0 - wet);
    gain = dry + wet * WET_WEIGHT * vec4(through_wall, 1.0) + 1e-4;
    depth_and_wet = vec2(marks.x, wet);
}
