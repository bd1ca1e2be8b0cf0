// The one tone map, from linear radiance to sRGB. Buffer views get a plain ramp instead.
#include "lib/common.glsl"

uniform sampler2D source_texels;
uniform sampler2D glow;
uniform float exposure;
uniform vec2 metres_range;
in vec2 uv;
out vec4 color;

const float BLOOM_SHARE = 0.12;

// Narkowicz's fit to the ACES filmic curve (2016).
vec3 filmic(vec3 x) { return clamp(x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14), 0.0, 1.0); }

// Within a level in 255 of the standard's power law, and far cheaper on a CPU.
vec3 srgb(vec3 x) {
    vec3 root2 = sqrt(x), root4 = sqrt(root2), root8 = sqrt(root4);
    vec3 curve = 0.662003 * root2 + 0.684122 * root4 - 0.323584 * root8 - 0.022541 * x;
    return mix(curve, 12.92 * x, lessThan(x, vec3(0.0031308)));
}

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
    color = vec4(srgb(filmic(0.65 * light)), 1.0);
#endif
}
