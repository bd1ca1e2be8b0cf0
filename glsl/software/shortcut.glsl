// Finds the texels whose refracted ray stays in the liquid down to the floor. Their pixels need no exit search,
// and a software rasteriser can skip one only by running another shader there: software/to_solid.frag.
#include "lib/camera.glsl"
#include "liquid/field.glsl"
#include "liquid/ripples.glsl"
#include "software/mark.glsl"
#include "stage/solids.glsl"

uniform float ior;

bool reaches_floor(vec3 point, vec3 incident, vec3 normal) {
    vec3 direction = refract(incident, normal, 1.0 / ior);
    vec3 way = direction * point.y / max(-direction.y, 1e-6), end = point + way;
    bool has_floor = (floor_visible || over_base(end)) && floor_opacity(end) == 1.0 && field_low.y == 0.0;
    bool in_box = direction.y < -1e-3 && end.xz == clamp(end.xz, field_low.xz, field_high.xz);
    return has_floor && in_box && max(rough_distance(point + 0.5 * way), rough_distance(end)) < 0.0;
}

// What to scale a texel's bounds by, given where its ray enters the liquid.
float floor_mark(vec3 ray, vec2 span, bool through_wall, vec4 front) {
    vec3 point = eye + (through_wall ? span.x : front.w) * ray;
    vec3 normal = through_wall ? wall_normal(point) : rippled(front.xyz, point, normalize(ray), footprint(front.w));
    return span.x > 0.0 && reaches_floor(point, normalize(ray), normal) ? TO_FLOOR : 1.0;
}
