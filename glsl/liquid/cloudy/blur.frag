// Blurs the light that came through cloudy liquid; see liquid/cloudy/veil.glsl. Two pixels trade light only within the
// smaller of their blurs, so a thing that is near the surface keeps its outline against what lies far behind it.
#include "lib/camera.glsl"

uniform sampler2D shaded_texels, shares_texels, veiled_texels;
uniform int tap_count;  // a constant would be unrolled
in vec2 uv;
out vec4 result;

const float WIDEST = 0.08;  // of the image's height: the taps of a wider blur would show
const float REACH = 2.0;    // half-widths

vec4 texel_at(vec2 at) { return textureLod(veiled_texels, at, 0.0); }
float half_width(vec4 texel) { return min(texel.a / (2.0 * half_extent.y), WIDEST); }

void main() {
    result = textureLod(shaded_texels, uv, 0.0);
    vec4 own = texel_at(uv), sum = 1e-3 * vec4(own.rgb, 1.0);
    float width = half_width(own), turn = 2.0 * PI * fract(dot(gl_FragCoord.xy + 97.0 * jitter * image_size, vec2(0.7548777, 0.5698403)));
    for (int i = 0; i < tap_count && width > 0.0; i++) {
        float radius = REACH * width * (float(i) + 0.5) / float(tap_count), angle = turn + 2.39996 * float(i);
        vec4 other = texel_at(uv + radius * vec2(cos(angle) * image_size.y / image_size.x, sin(angle)));
        float share = saturate(2.0 * REACH * half_width(other) / radius - 1.0);
        sum += vec4(mix(own.rgb, other.rgb, share), 1.0);
    }
    result.rgb = max(result.rgb + textureLod(shares_texels, uv, 0.0).rgb * (sum.rgb / sum.a - own.rgb), 0.0 * result.rgb);
}
