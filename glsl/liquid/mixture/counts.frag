// How much of each voxel one phase has, for the field's blurs. To them, all but liquid is then an obstacle.
uniform sampler2D sums_texels;  // particles' worth of the second, third and fourth liquid; then of all
uniform vec4 members;
uniform float particle_share;  // of a voxel
layout(location = 0) out float count;
layout(location = 1) out float open;

void main() {
    vec4 sums = texelFetch(sums_texels, ivec2(gl_FragCoord.xy), 0);
    count = dot(members, vec4(max(sums.a - sums.r - sums.g - sums.b, 0.0), sums.rgb));
    open = sums.a * particle_share;
}
