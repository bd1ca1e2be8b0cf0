// The chart of the liquid's heights, with caustics that need no photons. A surface whose height has the Laplacian L
// is a lens: at a depth d, it has gathered the light by 1 / (1 + d (1 - 1 / n) L).
#include "liquid/ripples.glsl"
#include "stage/sky.glsl"

uniform sampler2D depth_chart;
uniform vec4 chart_area;
uniform float ior;
in vec2 uv;
out vec4 heights_and_gain;

const float NEAREST_FOCUS = 0.62;  // the formula fails at the focus, so the light goes only this share of the way there

void main() {
    vec2 heights = textureLod(depth_chart, uv, 0.0).xy;
    float depth = max(heights.y - max(heights.x, 0.0), 0.0), spread = 0.0;
#ifdef RIPPLES
    vec3 sunbeam = refract(-sun_direction, vec3(0, 1, 0), 1.0 / max(ior, 1.0));
    vec2 entry = chart_area.xy + uv * chart_area.zw + depth * sunbeam.xz / min(sunbeam.y, -0.1);
    vec2 at = 1.0 - abs(1.0 - abs((entry - ripple_area.xy) / ripple_area.zw));  // mirrored at the glass
    spread = depth * (1.0 - 1.0 / ior) * textureLod(ripple_map, at, 0.0).w;
    spread *= inversesqrt(1.0 + spread * spread / (NEAREST_FOCUS * NEAREST_FOCUS));
#endif
    heights_and_gain = vec4(heights, 1.0 / (1.0 + spread), 0.0);
}
