// Each drop is offered to the cells round it, a point on each. The depth test leaves every cell with its nearest.
#include "gl/volume.glsl"
#include "liquid/field.glsl"

flat out vec4 drop;

// Sets the point for the drop's nth cell. False if that lies outside the grid.
bool offer_drop(vec3 center, float radius, int n) {
    vec3 cell = (field_high - field_low) / vec3(volume_shape);
    ivec3 first = ivec3(floor((center - field_low) / cell - 0.5 * float(DROP_REACH - 1)));
    ivec3 index = first + ivec3(n, n / DROP_REACH, n / (DROP_REACH * DROP_REACH)) % DROP_REACH;
    float gap = distance(field_low + (vec3(index) + 0.5) * cell, center) - radius;
    drop = vec4(center, radius);
    gl_Position = vec4(sheet_position(index), 0.2 * gap / max3(cell), 1.0);
    gl_PointSize = 1.0;
    return index == clamp(index, ivec3(0), volume_shape - 1);
}
