// Marks in the depth buffer the pixels that are on or beside the liquid, so that the passes at the image's size
// can skip the rest: 0.25, and 1 elsewhere. surface/front.frag then moves those that do see liquid to 0.5.
#include "lib/camera.glsl"

uniform sampler2D bounds;
in vec2 uv;
out vec4 front;

void main() {
    vec2 inside_and_outline = textureLod(bounds, uv + jitter, 0.0).zw;
    gl_FragDepth = inside_and_outline.x > 0.0 || inside_and_outline.y > 0.1 ? 0.25 : 1.0;
    front = vec4(0);
}
