// Each splat is an instance of three vertices.
#include "liquid/splat/corner.glsl"

out vec4 local_point_and_depth;
flat out vec3 local_eye;
flat out vec3 sides_and_value;

void outline_splat(Splat splat, float value) {
    Corner corner = corner_of(splat, gl_VertexID);
    gl_Position = corner.sides == vec2(0) ? vec4(2, 2, 2, 1) : corner.clip;
    local_point_and_depth = vec4(corner.local, corner.clip.w);
    local_eye = corner.local_eye;
    sides_and_value = vec3(corner.sides, value);
}
