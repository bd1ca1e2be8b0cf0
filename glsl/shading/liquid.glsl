// What the screen-space modes share: the front surface and its reflection. A mode is a fragment shader that
// includes this file and defines `transmit`.
#if defined(GLASS) && !defined(WALLS_SPLATS)  // the papers' recipes draw their liquid over the glass
#define THROUGH_GLASS
#endif
#include "draft/layer.glsl"
#include "liquid/field.glsl"
#include "shading/inspect.glsl"
#include "shading/front_light.glsl"
#include "shading/first_liquid.glsl"

uniform sampler2D thickness_map;
in vec2 uv;
layout(location = 0) out vec4 result;  // radiance times coverage, and coverage
#ifdef DRAFT  // the result is as displayed
layout(location = 1) out vec4 result_depth;
#endif

struct Front {
    vec2 uv;
    vec3 point;
    vec3 normal;
    vec3 incident;
    vec3 refracted;
    float depth;  // 0 if the camera is in the liquid
    float turn;   // radians by which the normal changes from pixel to pixel
};

// Adds to the path's radiance what comes through the front surface.
void transmit(inout Path path, Front front);

// Metres of liquid along the unbent ray, up to the first solid.
float thickness_behind(Front front) {
#ifdef ABSORPTION_OFF
    return 0.0;
#else
    float to_solid = (solid_depth_at(PIXEL_UV) - front.depth) / dot(front.incident, camera_axes[2]);
    return min(textureLod(thickness_map, front.uv, 0.0).r, max(to_solid, 0.0));
#endif
}

// Metres of liquid along the refracted ray, which meets a solid after `to_solid`, for a method that does not
// look for its exit. If the field is wet all the way to that solid or to a wall, that whole way; else the
// thickness along the unbent ray is the best guess.
float thickness_along_refracted(Front front, float to_solid) {
#ifdef ABSORPTION_OFF
    return 0.0;
#else
    float unbent = min(textureLod(thickness_map, front.uv, 0.0).r, to_solid);
#ifdef THICKNESS_SPHERES
    return unbent;
#else
    const int CHECKS = 4;
    float whole_way = max(min(to_solid, field_span(front.point, front.refracted).y), 0.0), driest = -FAR;
    for (int i = 0; i < CHECKS; i++) {
        float t = (float(i) + 0.5) / float(CHECKS) * whole_way;
        driest = max(driest, rough_distance(front.point + t * front.refracted));
    }
    return mix(unbent, whole_way, saturate(0.5 - 0.5 * driest / spacing));
#endif
#endif
}

// The first solid that a refracted ray meets, if the mode looks for solids.
Hit look_along(vec3 origin, vec3 direction) {
#ifdef LOOKUP_ENVIRONMENT
    return no_hit();
#else
    return hit_any(origin, direction);
#endif
}

// Adds this share of what a ray sees at the end of its way.
void end_on(inout Path path, float share, Hit hit, vec3 origin, vec3 direction) {
#ifdef LOOKUP_ENVIRONMENT
    path.radiance += path.throughput * share * sky(direction);
#else
    see(path, path.throughput * share, hit, origin, direction, path.travelled);
#endif
}

void record_on_screen(vec2 at, float travelled) {
    record(eye + view_ray(at) * min(solid_depth_at(at), 3.0 * scene_scale + travelled));
}

// Ends a path at a place in the background image.
void end_on_screen(inout Path path, vec2 at) {
    record_on_screen(at, path.travelled);
    path.radiance += path.throughput * textureLod(background, at, 0.0).rgb;
}

#ifdef GLASS
const int MOST_BOUNDARIES = TREE_LEGS / 4 + 3;

// Follows the eye's ray through glass and air. If it gets into liquid, that is the front, and this is true.
// Otherwise the ray is put aside, like all the branches on its way.
bool front_behind_glass(inout Path path, inout Front front) {
    Ray ray = ray_from(eye, front.incident, vec3(1), 0.0);
    bool goes_on;
    int count = 0;
    do {
        Boundary boundary = next_boundary(ray.origin, ray.direction, hit_past_boundary(ray.origin, ray.direction).t, ray.medium);
        goes_on = boundary.t < FAR;
        if (goes_on) {
            if (ray.medium.glass < 0.0) front.incident = ray.direction;  // a method expects it to come from the air
            front.normal = boundary.normal;
            cross_medium(path, ray, boundary.t);
            branch(path, ray, boundary);
            record(ray.origin);
        }
    } while (goes_on && ray.medium.wet < 0.5 && ++count < MOST_BOUNDARIES);
    vec3 projected = project(ray.origin);
    front = Front(projected.xy, ray.origin, front.normal, front.incident, ray.direction, max(projected.z, 1e-6), 0.0);
    path.throughput = ray.throughput;
    path.travelled = ray.travelled;
    if (ray.medium.wet < 0.5) put_aside(path, ray, 0.0);
    return ray.medium.wet > 0.5;
}

// The view depth of glass that the pixel shows, with no liquid or little before it; else FAR.
float glass_depth(vec3 ray, inout FirstLiquid first) {
    const float OVERHANG = 3.0;  // spacings; the buffers are not to be trusted this near to a wall
    float depth = hit_glass(eye, normalize(ray), FAR).t / length(ray);
    bool is_seen = depth < min(solid_depth_at(PIXEL_UV) - TOUCHING * scene_scale, 0.1 * FAR);
    if (is_seen) first.coverage = step(0.5, first.coverage);
#ifdef THROUGH_GLASS
    bool is_first = first.coverage == 0.0 || (depth < first.depth + OVERHANG * spacing && first.depth > 0.0);
#else
    bool is_first = first.coverage == 0.0;
#endif
    return is_seen && is_first ? depth : FAR;
}
#endif

void main() {
    Front front;
    front.uv = PIXEL_UV + jitter;
    vec3 ray = view_ray(front.uv);
    FirstLiquid first = first_liquid(PIXEL_UV, ray);
#ifdef GLASS
    start_tree();
    float to_glass = glass_depth(ray, first);
    bool by_glass = to_glass < FAR;
    if (by_glass) first = FirstLiquid(1.0, -camera_axes[2], to_glass, 0.0);
#else
    const bool by_glass = false;
#endif
    float coverage = first.coverage;
    bool submerged = first.depth == 0.0, is_wet = coverage > 0.0;
    front.depth = first.depth;
    front.turn = first.turn;
    front.point = eye + front.depth * ray;
    front.incident = normalize(ray);
    front.normal = submerged ? -front.incident : first.normal;
    Split split = split_ray(front.incident, front.normal, submerged ? 1.0 : 1.0 / ior);
    front.refracted = split.refracted;
    record(eye);
    if (!by_glass) record(front.point);

    float travelled = distance(eye, front.point);
    bent_after = travelled;
    cone_spread = submerged ? 0.0 : (1.0 - 1.0 / ior) * min(1.2 * front.turn, 0.4);
    Path path = Path(vec3(0), vec3(1), glow_under(submerged ? vec3(0, 1, 0) : front.normal), travelled);
#ifndef REFLECTIONS_OFF
    if (!submerged && !by_glass) light_front(path, front.point, front.normal, front.incident, split);
#endif
#ifdef GLASS
    if (by_glass) is_wet = front_behind_glass(path, front);
#endif
    if (is_wet) transmit(path, front);
#ifdef GLASS
    Ray rest;
    if (take_strongest(rest)) trace_tree(path, rest);
#endif
#ifndef SAMPLES_SCREEN  // the background image has the tank in it already
    path.radiance = behind_pane(path.radiance, normalize(ray), travelled);
#endif
#ifdef INSPECT
    if (coverage == 0.0) recorded_corner = vec4(0);
#endif
#ifdef DRAFT
    path.radiance = displayed(path.radiance);
    result_depth = coverage > 0.0 ? vec4(depth_share(first.depth), 0, 0, 1) : vec4(0);
#endif
    result = RESULT(coverage > 0.0 ? vec4(storable(path.radiance), 1.0) * coverage : vec4(0));
#if defined(COUNT_PROBES) && defined(SEARCHES)
    result = vec4(search_iterations, searches, probes, 1.0) * float(coverage > 0.0);
#endif
}
