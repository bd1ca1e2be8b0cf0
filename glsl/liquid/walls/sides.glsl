// The field beside walls that are thinner than its blurs. Each voxel then knows only of the liquid on its own side of a
// wall's middle, so the field jumps there, and must not be interpolated across. A point is looked up a little way off,
// among voxels that are all on its side, and the field is carried on from there along its gradient.
//
// The field's texture is then three slabs deep: the field; each voxel's nearest wall, as a plane; and the distance to
// any obstacle, with its gradient.
#include "liquid/box.glsl"

#ifdef WALLS_APART
uniform float capillary_length;

vec3 slab_shape() { return round((field_high - field_low) / voxel); }

vec4 slab_at(sampler3D slabs, float slab, vec3 point) {
    vec3 shape = slab_shape(), at = clamp((point - field_low) / voxel, vec3(0.5), shape - 0.5);
    return textureLod(slabs, (at + vec3(0, 0, slab * shape.z)) / (shape * vec3(1, 1, 3)), 0.0);
}

// The nearest wall's normal, or zero; and the point's height over its middle.
vec4 wall_at(sampler3D slabs, vec3 point) {
    vec3 shape = slab_shape(), index = clamp(floor((point - field_low) / voxel), vec3(0), shape - 1.0);
    vec4 plane = texelFetch(slabs, ivec3(index + vec3(0, 0, shape.z)), 0);
    return vec4(plane.xyz, plane.w + dot(plane.xyz, point - field_low - (index + 0.5) * voxel));
}

vec3 off_wall(sampler3D slabs, vec3 point) {
    vec4 wall = wall_at(slabs, point);
    return point + wall.xyz * sign(wall.w) * max(dot(abs(wall.xyz), voxel) - abs(wall.w), 0.0);
}

// Twice, for a corner between two walls.
vec3 on_own_side(sampler3D slabs, vec3 point) { return off_wall(slabs, off_wall(slabs, point)); }

vec4 carried_to(vec3 point, vec3 from, vec4 sampled) { return vec4(sampled.xyz, sampled.w + dot(sampled.xyz, point - from)); }

vec4 field_apart(sampler3D slabs, vec3 point) {
    vec3 from = on_own_side(slabs, point);
    vec4 liquid = carried_to(point, from, slab_at(slabs, 0.0, from));
#ifdef WETTING
    // Liquid climbs a solid that it wets, and the climb dies away over a capillary length.
    const float SLOPE_AT_SOLID = 1.0;  // a contact angle of 45 degrees
    vec4 solid = carried_to(point, from, slab_at(slabs, 2.0, from));
    float reach = min(capillary_length, 0.8 * voxel.y), fading = max(exp(-max(solid.w, 0.0) / reach) - 0.04, 0.0);
    float slope = SLOPE_AT_SOLID * fading * smoothstep(0.3, 0.8, liquid.y) * length(solid.xz);
    liquid += slope * vec4(solid.x, 0.0, solid.z, -reach);
#endif
    return liquid;
}
#endif
