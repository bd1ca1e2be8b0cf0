// The box round the liquid. It ends at the tank's walls where the liquid touches them, and in air elsewhere.
#include "lib/common.glsl"

uniform vec3 field_low;
uniform vec3 field_high;
uniform vec3 voxel;
uniform float spacing;  // between particles at rest

// Spacings. A solid this near to a wall is flush with it, and no liquid lies between them.
const float FLUSH = 0.02;

vec2 field_span(vec3 origin, vec3 direction) {
    return box_span(origin, reciprocal(direction), field_low, field_high);
}

vec3 wall_normal(vec3 point) { return box_normal(point, field_low, field_high); }
