// From the sums of draft/holes.frag to what goes over a picture that is already tone-mapped.
#include "draft/over.glsl"
#include "draft/sight.glsl"
#include "stage/sky.glsl"
#include "whitewater/holes.glsl"

uniform sampler2D sums_texels, solids_texels, depth_and_wet;
in vec2 uv;
out vec4 color;

void main() {
    vec4 sums = textureLod(sums_texels, uv, 0.0);
    vec3 light = ambient(vec3(0, 1, 0)) + 0.7 * sun_color, white = light * sums.x / max(sums.y * light.g, 1e-9);
    color = vec4(displayed(white), 1.0) * (1.0 - exp(-depth_of_lace(sums.y, sums.zw) * boost_of(white)));
    float solid = textureLod(solids_texels, uv, 0.0).a;  // foam lies on the liquid, so whatever hides that hides it
    if (solid < 1.0) color *= in_sight(textureLod(depth_and_wet, uv, 0.0).x, solid);
}
