// Blurs along edges of high contrast, after the short form of Lottes's FXAA (2009).
#include "lib/common.glsl"
#include "foam/overlay.glsl"

uniform sampler2D source;
uniform vec2 target_size;
in vec2 uv;
out vec4 color;

const float LEAST_CONTRAST = 0.06;

// Roughly as seen: all glints are equally white.
float brightness(vec2 offset) {
    return sqrt(saturate(0.6 * luminance(textureLod(source, uv + offset / target_size, 0.0).rgb)));
}

void main() {
    vec4 corners = vec4(
        brightness(vec2(-0.5, -0.5)), brightness(vec2(0.5, -0.5)), brightness(vec2(-0.5, 0.5)), brightness(vec2(0.5, 0.5)));
    vec2 gradient = vec2(dot(corners, vec4(-1, 1, -1, 1)), dot(corners, vec4(-1, -1, 1, 1)));
    float contrast = length(gradient);
    vec2 along = vec2(-gradient.y, gradient.x) / max(contrast, 1e-6);
    // The closer an edge is to an axis, the longer its stairs.
    float reach = clamp(0.25 / max(min(abs(along.x), abs(along.y)), 1e-3), 0.6, 1.2);
    vec2 offset = along * reach * smoothstep(LEAST_CONTRAST, 2.0 * LEAST_CONTRAST, contrast) / target_size;
    color = with_foam(0.5 * (textureLod(source, uv + offset, 0.0) + textureLod(source, uv - offset, 0.0)));
}
