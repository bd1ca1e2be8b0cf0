// One triangle that covers the viewport. With a depth test against `mask_depth`, a pass runs only on the
// pixels that a mask has marked: early depth rejection is the one branch that llvmpipe really skips.
#include "lib/camera.glsl"

uniform float mask_depth;
#ifdef PIXEL_RAY  // defined if the fragment shader has it
out vec3 pixel_ray;  // view_ray of this sample; interpolating it is cheaper than a matrix per pixel
#endif
out vec2 uv;  // 0 to 1 across the viewport, from the bottom left

void main() {
    uv = vec2(gl_VertexID == 1 ? 2.0 : 0.0, gl_VertexID == 2 ? 2.0 : 0.0);
#ifdef PIXEL_RAY
    pixel_ray = view_ray(uv + jitter);
#endif
    gl_Position = vec4(2.0 * uv - 1.0, 2.0 * mask_depth - 1.0, 1.0);
}
