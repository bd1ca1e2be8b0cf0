// Along one axis: enough to hide the grain of the points, and no more.
#include "gl/volume.glsl"

uniform sampler2D source_texels;
uniform vec3 axis;
out vec4 blurred;

vec4 at(vec3 index) { return textureLod(source_texels, sheet_uv(clamp(index, vec3(0), vec3(volume_shape - 1))), 0.0); }

void main() {
    vec3 index = vec3(voxel_at(gl_FragCoord.xy));
    blurred = 0.7 * at(index) + 0.15 * (at(index - axis) + at(index + axis));
}
