// Marks in the depth buffer which shader each pixel needs: 0 the two-sided one, 1 the two-phase one, 0.5 none.
#include "two_phase/pool.glsl"

uniform sampler2D front_buffer_texels;
in vec2 uv;
out vec4 color;

void main() {
    color = vec4(0);
    vec4 front = textureLod(front_buffer_texels, uv, 0.0);
    gl_FragDepth = front.xyz == vec3(0) ? 0.5 : float(pool_surface(uv + jitter, front).applies);
}
