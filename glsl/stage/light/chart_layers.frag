// The chart of several liquids, as stage/sunlight.glsl reads it.
#include "liquid/medium.glsl"
#include "stage/sunlight.glsl"

uniform sampler2D heights_texels;
out vec4 texel;

void main() {
    vec2 size = vec2(textureSize(heights_texels, 0));
    float tile = floor(gl_FragCoord.y / size.y);
    vec2 at = (gl_FragCoord.xy - vec2(0.0, tile * size.y)) / size;
    texel = textureLod(heights_texels, at, 0.0);
    if (tile == 0.0) return;
    vec3 top = vec3(mix(field_low.xz, field_high.xz, at), texel.y).xzy, down = vec3(0, -1, 0);
    float depth = max(texel.y - texel.x, 0.0) * (tile - 1.0) / float(CHART_TILES - 2);
    texel = vec4(skylight_left(-log(sunlight_left(top, down, depth))), optics_at(top + depth * down).index);
}
