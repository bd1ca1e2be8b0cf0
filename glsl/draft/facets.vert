// A mesh's triangles. Most cover only a pixel or two, so they are lit afterwards, by draft/body.frag.
#include "lib/camera.glsl"

uniform vec3 center;
uniform mat3 axes;  // scaled to its size
uniform float near;
in vec4 corner;  // in the model, which is one unit long; then its triangle's leaf in the tree
out vec3 weights_and_depth;
flat out float leaf;

void main() {
    gl_Position = clip_position(center + axes * corner.xyz, near);
    weights_and_depth = vec3(gl_VertexID % 3 == 1, gl_VertexID % 3 == 2, gl_Position.w);
    leaf = corner.w;
}
