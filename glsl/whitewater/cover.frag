// From the sums of whitewater/sums.glsl to a layer that goes over the pane.
#include "whitewater/holes.glsl"

uniform sampler2D glow_texels, amounts_texels, weights_texels;
in vec2 uv;
out vec4 color;

const float FAINT_MIST = 0.12;  // less than this fades away, so that a lone speck leaves no puff

void main() {
    vec4 glow = textureLod(glow_texels, uv, 0.0), sums = vec4(textureLod(amounts_texels, uv, 0.0).xy, textureLod(weights_texels, uv, 0.0).xy);
    float grains = sums.x, foam = sums.y, mist = glow.a;
    float depth = grains + mist * mist / (mist + FAINT_MIST) + depth_of_lace(foam, sums.zw);
    color = vec4(glow.rgb / max(grains + mist + foam, 1e-9), 1.0) * (1.0 - exp(-depth));
}
