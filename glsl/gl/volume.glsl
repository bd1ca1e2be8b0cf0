// A volume is drawn as a 2D sheet that holds its voxels in memory order, several x-rows to a sheet row.
#include "gl/sheet.glsl"

uniform ivec3 volume_shape;
uniform int volume_rows_across;
uniform vec2 sheet_size;

ivec3 voxel_at(vec2 fragment) {
    vec2 column = divide(floor(fragment.x), float(volume_shape.x));
    vec2 row = divide(floor(fragment.y) * float(volume_rows_across) + column.x, float(volume_shape.y));
    return min(ivec3(column.y, row.y, row.x), volume_shape - 1);
}

vec2 sheet_uv(vec3 index) {
    vec2 row = divide(index.y + float(volume_shape.y) * index.z, float(volume_rows_across));
    return (vec2(row.y * float(volume_shape.x) + index.x, row.x) + 0.5) / sheet_size;
}

// In normalised device coordinates.
vec2 sheet_position(ivec3 index) { return 2.0 * sheet_uv(vec3(index)) - 1.0; }

vec4 clamped(sampler3D volume, ivec3 index) {
    return texelFetch(volume, clamp(index, ivec3(0), volume_shape - 1), 0);
}
