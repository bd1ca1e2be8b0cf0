// From the sums of draft/holes.frag to what goes over a layer of liquid, which is already tone-mapped.
#include "draft/over.glsl"
#include "stage/sky.glsl"
#include "whitewater/holes.glsl"

uniform sampler2D sums_texels;
in vec2 uv;
out vec4 color;

void main() {
    vec4 sums = textureLod(sums_texels, uv, 0.0);
    vec3 light = ambient(vec3(0, 1, 0)) + 0.7 * sun_color, white = light * sums.x / max(sums.y * light.g, 1e-9);
    color = vec4(displayed(white), 1.0) * (1.0 - exp(-depth_of_lace(sums.y, sums.zw) * boost_of(white)));
}
