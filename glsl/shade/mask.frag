// Starts a pane with the background, and marks in the depth buffer which shader each pixel needs:
// 0 the mode's own, 1 the two-phase one, 0.5 none.
#include "lib/background.glsl"
#ifdef TWO_PHASE
#include "two_phase/pool.glsl"
#endif

uniform sampler2D front_buffer;
in vec2 uv;
out vec4 color;

void main() {
    color = vec4(texelFetch(background, ivec2(gl_FragCoord.xy), 0).rgb, 0.0);
    vec4 front = texelFetch(front_buffer, ivec2(gl_FragCoord.xy), 0);
    float liquid = 0.0;
#ifdef TWO_PHASE
    liquid = pool_surface(uv + jitter, front).applies ? 1.0 : 0.0;
#endif
    gl_FragDepth = front.xyz == vec3(0) ? 0.5 : liquid;
}
