// The narrow phase of Liu et al. 2020 (algorithm 2): the ray refracted by the real normal meets the tangent
// plane of what the broad phase shows at this pixel, and that point is looked up where it was drawn.
#include "methods/two_phase/pool.glsl"
#include "shading/liquid.glsl"

uniform sampler2D warped_normals;
#ifdef NARROW_OFF
const bool narrow_phase = false;
#else
const bool narrow_phase = true;
#endif

ivec2 texel_at(vec2 at) { return ivec2(clamp(at, 0.0, 0.99999) * image_size); }

void transmit(inout Path path, Front front) {
    bool submerged = front.depth == 0.0;
    Pool pool = pool_surface(front.uv, vec4(front.normal, front.depth));
    float water_level = level();
    vec3 flat_normal = vec3(0, submerged ? -1 : 1, 0);
    vec3 through_flat = split_ray(front.incident, flat_normal, submerged ? ior : 1.0 / ior).refracted;
    vec3 direction = narrow_phase ? pool.split.refracted : broad_phase ? through_flat : front.incident;

    vec2 at = front.uv;
    vec4 seen = texelFetch(warped_points, texel_at(at), 0);
    vec3 normal = texelFetch(warped_normals, texel_at(at), 0).xyz;
    if (narrow_phase) {
        // A plane met at a grazing angle would throw the point far away; the sky has no plane at all.
        float approach = dot(direction, normal), straight = distance(seen.xyz, pool.point);
        float t = approach < -0.2 ? dot(seen.xyz - pool.point, normal) / approach : straight;
        t = seen.w > 0.0 ? clamp(t, 0.5 * straight, 2.0 * straight) : 0.5 * tank_size.y;
        vec3 target = pool.point + t * direction;
        vec2 moved = project(warp(target, water_level)).xy;
        vec4 there = texelFetch(warped_points, texel_at(moved), 0);
        if (there.w > 0.0 || submerged) {
            normal = texelFetch(warped_normals, texel_at(moved), 0).xyz;
            // The floor is a true plane, so its point needs no rounding to a texel.
            seen = there.w == 1.0 && seen.w == 1.0 ? vec4(target.x, 0.0, target.z, 1.0) : there;
        }
    }

    Hit hit = Hit(seen.w > 0.0 ? 0.0 : FAR, normalize_or(normal, vec3(0, 1, 0)), vec4(0, 0, 0, IS_FLOOR));
    if (seen.w > 1.5) hit.color = solid_color[int(seen.w + 0.5) - 2];
    vec3 point = seen.w > 0.0 ? seen.xyz : pool.point;
    float beyond = distance(point, pool.point), before = distance(eye, pool.point);
    cross_liquid(path, submerged ? before : beyond);
#ifdef SUBMERGED
    record(pool.point);
    Path mirrored = path;
    mirrored.throughput *= pool.split.reflectance;
    Hit below = hit_solids(pool.point, pool.split.reflected);
    cross_liquid(mirrored, min(below.t, field_span(pool.point, pool.split.reflected).y));
    path.radiance = mirrored.radiance + mirrored.throughput * radiance_of(below, pool.point, pool.split.reflected, before);
    path.throughput *= 1.0 - pool.split.reflectance;
#endif
    record(seen.w > 0.0 ? point : point + direction * 2.0 * scene_scale);
    path.radiance += path.throughput * radiance_of(hit, point, direction, before + beyond);
#ifdef INSPECT
    if (!pool.applies) recorded_corner = vec4(0);
#else
    if (!pool.applies) discard;
#endif
}
