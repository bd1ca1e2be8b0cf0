// What liquid/cloudy/depth.frag wrote, with the tank's walls.
#include "liquid/field.glsl"

uniform sampler3D depths;

const float BAND = 1.8;  // voxels either side of the boundary: all that are interpolated at it

float within_box(vec3 point) { return min3(min(point - field_low, field_high - point)); }

float depth_at(vec3 point) {
    return min(textureLod(depths, field_uvw(point), 0.0).r, within_box(point));
}

// It is shorter than 1 where no boundary is near.
vec3 outwards_at(vec3 point) {
    vec3 fall;
    for (int i = 0; i < 3; i++) {
        vec3 along = 0.75 * mat3(1)[i] * voxel;
        fall[i] = depth_at(point - along) - depth_at(point + along);
    }
    return fall / (1.5 * voxel);
}
