// From the sums of whitewater/sums.glsl to a layer that goes over the pane.
#include "lib/common.glsl"

uniform sampler2D glow_texels, amounts_texels, weights_texels;
in vec2 uv;
out vec4 color;

const float FAINT_MIST = 0.12;  // less than this fades away, so that a lone speck leaves no puff

void main() {
    vec4 glow = textureLod(glow_texels, uv, 0.0), sums = vec4(textureLod(amounts_texels, uv, 0.0).xy, textureLod(weights_texels, uv, 0.0).xy);
    float grains = sums.x, foam = sums.y, mist = glow.a;
    // How far the heaviest hole outweighs the rest, in e-folds: 0 on a thread between two.
    float contested = sums.z > 1e-15 ? 1.0 - sums.w / (sums.z * sums.z) : 0.0;
    float gap = -log(max(2.0 * contested, 1e-5));
    // Threads thin out with the foam, and then part.
    float thread = 1.5 * log(0.6 + 0.65 * foam), blur = 0.5 + 0.3 * max(thread, 0.0) + 0.5 * fwidth(gap);
    float lace = saturate(0.5 + 0.5 * (thread - gap) / blur) * saturate((thread + 1.0) / blur);
    float layer = smoothstep(0.0, 0.8, foam) * lace * (0.5 + 0.25 * sqrt(foam)) + 0.012 * foam;
    float depth = grains + mist * mist / (mist + FAINT_MIST) + layer;
    color = vec4(glow.rgb / max(grains + mist + foam, 1e-9), 1.0) * (1.0 - exp(-depth));
}
