// The narrow phase of Liu et al. 2020 (algorithm 2): a ray, deflected by the wave at this pixel, meets the
// tangent plane of what the broad phase shows here, and that point is looked up where it was drawn.
#include "methods/two_phase/packing.glsl"
#include "methods/two_phase/pool.glsl"
#include "shading/liquid.glsl"

const float GRAZING_PLANE = -0.2;  // the cosine past which a plane would throw the point far away
const float NOTHING = 0.0, FLOOR = 1.0;  // in `solid`; obstacles follow

struct Seen {
    vec3 point;  // its true place
    float solid;
    vec3 normal;
};

// Lines 2 and 3; and line 8, since the lighting is left until the end.
Seen seen_at(vec2 at) {
    vec4 stored = warped_at(at);
    return Seen(stored.xyz, solid_in(stored.w), normal_in(stored.w));
}

// Line 6, with equation 2: how far along a ray the plane through this point lies.
float to_tangent_plane(vec3 origin, vec3 direction, vec3 point, vec3 normal) {
    return dot(point - origin, normal) / min(dot(direction, normal), -1e-4);
}

// Figure 5a: v, turned by the rotation that takes one unit vector to another.
vec3 turned(vec3 v, vec3 from, vec3 to) {
    vec3 axis = cross(from, to);
    return v + cross(axis, v) + cross(axis, cross(axis, v)) / max(1.0 + dot(from, to), 1e-4);
}

// Lines 4 to 7 as published, among the warped geometry. On flat water the ray is the camera's own.
Seen redirect_camera_ray(Seen seen, Pool pool, vec3 incident, vec3 deflected, float water_level) {
    float to_level = (water_level - eye.y) * reciprocal(incident).y;
    vec3 origin = to_level > 0.0 && to_level < FLOOR_RADIUS * scene_scale ? eye + to_level * incident : pool.point;
    float t = to_tangent_plane(origin, deflected, apparent(seen.point, water_level), seen.normal);
    vec3 target = origin + clamp(t, -distance(origin, eye), FLOOR_RADIUS * scene_scale) * deflected;
    return seen.solid == NOTHING ? seen : seen_at(project(target).xy - jitter);
}

// Ours: the really refracted ray meets the plane in its true place, and the meeting point is warped.
Seen redirect_real_ray(Seen seen, Pool pool, bool submerged, float water_level) {
    vec3 direction = pool.split.refracted;
    float straight = distance(seen.point, pool.point);
    bool squarely = dot(direction, seen.normal) < GRAZING_PLANE;
    float t = squarely ? to_tangent_plane(pool.point, direction, seen.point, seen.normal) : straight;
    t = seen.solid > NOTHING ? clamp(t, 0.5 * straight, 2.0 * straight) : 0.5 * tank_size.y;
    vec3 target = pool.point + t * direction;
    Seen there = seen_at(project(warp(target, water_level)).xy);
    // The floor is a true plane, so its point needs no rounding to a texel.
    if (there.solid == FLOOR && seen.solid == FLOOR) there.point = vec3(target.x, 0.0, target.z);
    if (there.solid == NOTHING && !submerged) there = seen;
    return there;
}

// From under water, the surface also mirrors what is below it.
void reflect_from_below(inout Path path, Pool pool) {
    record(pool.point);
    Path mirrored = path;
    mirrored.throughput *= pool.split.reflectance;
    Hit below = hit_solids(pool.point, pool.split.reflected);
    cross_liquid(mirrored, pool.point, pool.split.reflected, min(below.t, field_span(pool.point, pool.split.reflected).y));
    vec3 seen = radiance_of(below, pool.point, pool.split.reflected, distance(eye, pool.point));
    path.radiance = mirrored.radiance + mirrored.throughput * seen;
    path.throughput *= 1.0 - pool.split.reflectance;
}

void transmit(inout Path path, Front front) {
    bool submerged = front.depth == 0.0;
    Pool pool = pool_surface(front.uv, vec4(front.normal, front.depth));
#if defined(FALLBACK_OFF) && defined(SUBMERGED)
    if (!pool.applies) {  // the ray never gets to the surface
        cross_liquid(path, eye, front.incident, min(hit_solids(eye, front.incident).t, field_span(eye, front.incident).y));
        end_on_screen(path, PIXEL_UV);
        return;
    }
#endif
    float water_level = level();
    vec3 flat_normal = vec3(0, submerged ? -1 : 1, 0);
    vec3 through_flat = split_ray(front.incident, flat_normal, submerged ? ior : 1.0 / ior).refracted;

    Seen seen = seen_at(front.uv);
    vec3 direction = pool.split.refracted;
#if defined(NARROW_OFF)
    direction = broad_phase ? through_flat : front.incident;
#elif defined(DEFLECTION_REFRACTED)
    vec3 deflected = turned(front.incident, broad_phase ? through_flat : front.incident, direction);
    seen = redirect_camera_ray(seen, pool, front.incident, deflected, water_level);
#elif defined(DEFLECTION_NORMAL)
    vec3 deflected = turned(front.incident, flat_normal, pool.normal);
    seen = redirect_camera_ray(seen, pool, front.incident, deflected, water_level);
#else
    seen = redirect_real_ray(seen, pool, submerged, water_level);
#endif

    bool is_sky = seen.solid == NOTHING;
    vec3 point = is_sky ? pool.point : seen.point;
    Hit hit = floor_hit(is_sky ? FAR : 0.0);
    if (seen.solid > FLOOR) hit = hit_on(int(seen.solid + 0.5) - 2, point, normalize_or(seen.normal, vec3(0, 1, 0)));
    float beyond = distance(point, pool.point), before = distance(eye, pool.point);
    vec3 wet_way = submerged ? front.incident : normalize_or(point - pool.point, direction);
    cross_liquid(path, submerged ? eye : pool.point, wet_way, submerged ? before : min(beyond, distance(field_low, field_high)));
#ifdef SUBMERGED
    if (submerged) reflect_from_below(path, pool);
#endif
    record(is_sky ? point + direction * 2.0 * scene_scale : point);
    vec3 light = radiance_of(hit, point, direction, before + beyond);
    path.radiance += path.throughput * light;
    see_through_veil(path.throughput, light, before + beyond);
#ifdef INSPECT
    if (!pool.applies) recorded_corner = vec4(0);
#elif !defined(FALLBACK_OFF)
    if (!pool.applies) discard;
#endif
}
