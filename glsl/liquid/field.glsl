// The liquid's signed distance field: negative inside, and true only within a few spacings of the surface.
#include "liquid/walls/sides.glsl"

uniform sampler3D field;  // gradient, distance
uniform sampler3D field_fullness;
uniform vec3 padded_shape;  // of that, which is whole quads wide; see liquid/field/quads.glsl

vec3 field_uvw(vec3 point) { return (point - field_low) / (field_high - field_low); }
#ifdef WALLS_APART
vec3 on_own_side(vec3 point) { return on_own_side(field, point); }
vec4 field_at(vec3 point) { return field_apart(field, point); }
float rough_distance(vec3 point) { return field_at(point).w; }
#else
vec3 on_own_side(vec3 point) { return point; }
vec4 field_at(vec3 point) { return textureLod(field, field_uvw(point), 0.0); }

// From the nearest voxel and its gradient: a third of the work, but with small steps between voxels.
float rough_distance(vec3 point) {
    vec3 at = (clamp(point, field_low + 0.5 * voxel, field_high - 0.5 * voxel) - field_low) / voxel;
    vec4 nearest = texelFetch(field, ivec3(at), 0);
    return nearest.w + dot(nearest.xyz, (fract(at) - 0.5) * voxel);
}
#endif
vec3 padded_uvw(vec3 point) { return (min(point, field_high) - field_low) / (voxel * padded_shape); }
float liquid_distance(vec3 point) { return field_at(point).w; }

// Moves a point along a ray onto the field's surface, by Newton's method, and turns its normal to the field's there.
// `way` is 1 if the ray leaves the liquid, and -1 if it enters; `need`, from 0 to 1, scales the whole change. Returns
// how far the point moved, in multiples of the ray.
float snap_to_field(vec3 point, vec3 ray, float way, int steps, vec2 least_slope_and_reach, float need, inout vec3 normal) {
    float moved = 0.0, reach = least_slope_and_reach.y * spacing;
    vec4 sampled = field_at(point);
    for (int i = 0; i < steps; i++) {
        moved -= way * need * clamp(sampled.w / max(way * dot(sampled.xyz, ray), least_slope_and_reach.x), -reach, reach);
        sampled = field_at(point + moved * ray);
    }
    float trust = need * (1.0 - smoothstep(0.3, 0.6, abs(sampled.w) / spacing));
    normal = normalize_or(mix(normal, normalize_or(sampled.xyz, normal), trust), normal);
    return moved;
}

// The share of space that is liquid, seen through the tight kernel.
float fullness_at(vec3 point) { return textureLod(field_fullness, padded_uvw(on_own_side(point)), 0.0).x; }

// A drop's radius in spacings. It is fatter among neighbours, so that they join up into a thread.
float drop_size(float fullness) { return mix(0.32, 0.7, smoothstep(0.07, 0.24, fullness)); }

// A particle with no liquid within reach is a drop of its own; 0 for any other. It grows as it leaves, so
// that it does not pop.
float drop_radius(vec3 particle, vec4 sampled) {
    float fullness = fullness_at(particle), crowding = smoothstep(0.05, 0.18, fullness);
    // The field rounds off a sharp rim, such as a nozzle leaves. Its particles are still part of the body.
    vec3 inwards = -spacing * normalize_or(sampled.xyz, vec3(0));
    float nearest = min(sampled.w, liquid_distance(particle + (1.0 + 0.9 * crowding) * inwards));
    nearest = min(nearest, liquid_distance(particle + inwards));
    return spacing * drop_size(fullness) * smoothstep(-0.15, 0.1, nearest / spacing);
}
