// The liquid's signed distance field: negative inside, and true only within a few spacings of the surface.
// Its box ends at the tank's walls where the liquid touches them, and in air elsewhere.
#include "lib/common.glsl"

uniform sampler3D field;         // gradient, distance
uniform sampler3D field_levels;  // see field/blur.frag
uniform vec3 field_low;
uniform vec3 field_high;
uniform vec3 voxel;
uniform float spacing;  // between particles at rest

vec3 field_uvw(vec3 point) { return (point - field_low) / (field_high - field_low); }
vec4 field_at(vec3 point) { return textureLod(field, field_uvw(point), 0.0); }
float liquid_distance(vec3 point) { return field_at(point).w; }

vec2 field_span(vec3 origin, vec3 direction) {
    return box_span(origin, reciprocal(direction), field_low, field_high);
}

vec3 wall_normal(vec3 point) { return box_normal(point, field_low, field_high); }

// The share of space that is liquid, seen through the narrow and the wide kernel.
vec2 fullness_at(vec3 point) { return textureLod(field_levels, field_uvw(point), 0.0).xy; }

// A particle outside the surface is a drop of its own. It grows as it leaves, so that it does not pop, and
// it is fatter among neighbours, so that they join up into a thread or a sheet.
float drop_radius(float distance_outside, float narrow_fullness) {
    return spacing * smoothstep(0.1, 0.8, distance_outside / spacing)
         * mix(0.45, 0.85, smoothstep(0.04, 0.2, narrow_fullness));
}
