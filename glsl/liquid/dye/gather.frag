// Collects what liquid/dye/deposit.frag left for this voxel in its neighbours. The sums are divided by the count
// only after they are interpolated, or the air round a stream would thin its colour.
#include "gl/volume.glsl"

uniform sampler2D red_lower_texels, red_upper_texels, green_lower_texels, green_upper_texels;
uniform sampler2D blue_lower_texels, blue_upper_texels;
uniform sampler2D counts_texels;
out vec4 sums_and_count;

vec3 left_in(sampler2D red, sampler2D green, sampler2D blue, ivec3 from, int corner) {
    vec2 at = sheet_uv(vec3(max(from, 0)));
    vec3 left = vec3(textureLod(red, at, 0.0)[corner], textureLod(green, at, 0.0)[corner], textureLod(blue, at, 0.0)[corner]);
    return from == max(from, 0) ? left : vec3(0);
}

void main() {
    ivec3 index = voxel_at(gl_FragCoord.xy);
    sums_and_count = vec4(0, 0, 0, textureLod(counts_texels, gl_FragCoord.xy / sheet_size, 0.0).r);
    for (int corner = 0; corner < 4; corner++) {
        ivec3 from = index - ivec3(corner & 1, corner >> 1, 0);
        sums_and_count.rgb += left_in(red_lower_texels, green_lower_texels, blue_lower_texels, from, corner);
        sums_and_count.rgb += left_in(red_upper_texels, green_upper_texels, blue_upper_texels, from - ivec3(0, 0, 1), corner);
    }
}
