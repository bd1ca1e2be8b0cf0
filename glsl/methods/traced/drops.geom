// Offers each drop to the 4x4x4 cells around it. The depth test leaves every cell with its nearest.
#include "liquid/field.glsl"
#include "gl/volume.glsl"

layout(points) in;
layout(points, max_vertices = 64) out;
in vec3 particle[];
flat out vec4 drop;

void main() {
    float radius = drop_radius(particle[0], field_at(particle[0]));
    vec3 cell = (field_high - field_low) / vec3(volume_shape);
    ivec3 first = ivec3(floor((particle[0] - field_low) / cell - 1.5));
    for (int i = 0; i < 64 && radius > 0.0; i++) {
        ivec3 index = first + ivec3(i & 3, (i >> 2) & 3, i >> 4);
        if (index != clamp(index, ivec3(0), volume_shape - 1)) continue;
        float gap = distance(field_low + (vec3(index) + 0.5) * cell, particle[0]) - radius;
        drop = vec4(particle[0], radius);
        gl_Position = vec4(sheet_position(index), 0.2 * gap / max3(cell), 1.0);
        gl_PointSize = 1.0;
        EmitVertex();
        EndPrimitive();
    }
}
