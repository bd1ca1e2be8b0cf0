// Stores the gradient beside the distance, so that one lookup gives both, and normals vary smoothly.
#include "lib/volume.glsl"

uniform sampler3D source;
uniform vec3 voxel;
out vec4 gradient_and_distance;

float difference(ivec3 index, ivec3 offset) {
    return clamped(source, index + offset).r - clamped(source, index - offset).r;
}

void main() {
    ivec3 index = voxel_at(gl_FragCoord.xy);
    vec3 differences = vec3(
        difference(index, ivec3(1, 0, 0)), difference(index, ivec3(0, 1, 0)), difference(index, ivec3(0, 0, 1)));
    gradient_and_distance = vec4(differences / (2.0 * voxel), texelFetch(source, index, 0).r);
}
