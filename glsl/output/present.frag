// From a pane's radiance to sRGB. Buffer views get a plain ramp instead.
#include "lib/common.glsl"
#include "lib/tone_map.glsl"

uniform sampler2D source_texels;
uniform sampler2D glow;
uniform float exposure;
uniform vec2 metres_range;
in vec2 uv;
out vec4 color;

const float BLOOM_SHARE = 0.12;

void main() {
    vec4 value = textureLod(source_texels, uv, 0.0);
#if defined(METRES)
    float share = saturate((value.r / max(value.a, 1e-6) - metres_range.x) / (metres_range.y - metres_range.x));
    color = vec4(value.a * mix(vec3(0.1, 0.16, 0.35), vec3(1.0, 0.97, 0.85), share), 1.0);
#elif defined(PLAIN)
    color = vec4(value.rgb, 1.0);
#else
    vec3 light = exposure * max(value.rgb, 0.0);
#ifdef BLOOM
    light += BLOOM_SHARE * textureLod(glow, uv, 0.0).rgb;
#endif
    color = vec4(tone_mapped(light), 1.0);
#endif
}
