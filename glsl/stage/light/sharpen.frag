// The finished atlas: the gathered light, smoothed, and the sun's shadows at several times its resolution.
#include "stage/light/baked.glsl"

uniform int sun_rays;

void main() {
    Texel texel = own_texel();
    light = vec4(0, 0, 0, sun_share(texel, sun_rays));
    for (int i = 0; i < 4; i++) {
        Spot beside = texel.spot;
        vec2 offset = (vec2(i & 1, i >> 1) - 0.5) * (beside.cells == SLICES ? 0.6 : 1.4);
        beside.within = clamp(beside.within + offset * beside.cells / (tile.z * light_unit), 0.0, 1.0);
        light.rgb += 0.25 * textureLod(light_atlas, uv_of(beside, light_unit), 0.0).rgb;
    }
}
