// The slabs of liquid/interior.glsl, for several liquids.
#include "gl/volume.glsl"

uniform sampler3D sums;  // particles' worth of the second, third and fourth liquid; then of all
#ifdef PHASES
uniform sampler3D gaps_0, gaps_1, gaps_2, gaps_3;
#endif
#ifdef CLOUDY
uniform sampler3D light;
#endif
uniform vec3 interior_step;
uniform float last_slab;
out vec4 texel;

void main() {
    vec3 stacked = vec3(voxel_at(gl_FragCoord.xy));
    float slab = floor(dot(stacked + 0.5, interior_step) / dot(interior_step, interior_step));
    ivec3 index = ivec3(stacked - slab * interior_step);
    vec4 found = texelFetch(sums, index, 0);
    texel = vec4(max(found.a - found.r - found.g - found.b, 0.0), found.rgb);
#ifdef PHASES
    vec2 first = vec2(texelFetch(gaps_0, index, 0).r, texelFetch(gaps_1, index, 0).r);
    if (slab > 0.0) texel = vec4(first, texelFetch(gaps_2, index, 0).r, texelFetch(gaps_3, index, 0).r);
#endif
#ifdef CLOUDY
    if (slab == last_slab) texel = texelFetch(light, index, 0);
#endif
}
