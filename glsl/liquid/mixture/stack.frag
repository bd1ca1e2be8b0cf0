// The slabs that liquid/mixture/mixture.glsl reads.
#include "liquid/slabs.glsl"

uniform sampler3D sums;  // particles' worth of the second, third and fourth liquid; then of all
#ifdef PHASES
uniform sampler3D gaps_0, gaps_1, gaps_2, gaps_3;
#endif
out vec4 texel;

void main() {
    ivec4 own = voxel_and_slab();
    vec4 found = texelFetch(sums, own.xyz, 0);
    texel = vec4(max(found.a - found.r - found.g - found.b, 0.0), found.rgb);
#ifdef PHASES
    vec2 first = vec2(texelFetch(gaps_0, own.xyz, 0).r, texelFetch(gaps_1, own.xyz, 0).r);
    if (own.w > 0) texel = vec4(first, texelFetch(gaps_2, own.xyz, 0).r, texelFetch(gaps_3, own.xyz, 0).r);
#endif
}
