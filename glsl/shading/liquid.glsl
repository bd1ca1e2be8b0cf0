// What the screen-space modes share: the front surface and its reflection. A mode is a fragment shader that
// includes this file and defines `transmit`.
#include "liquid/field.glsl"
#include "shading/inspect.glsl"
#include "liquid/medium.glsl"
#include "shading/screen_march.glsl"
#include "shading/first_liquid.glsl"

uniform sampler2D thickness_map;
in vec2 uv;
out vec4 result;  // radiance times coverage, and coverage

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
    float to_solid = (solid_depth_at(PIXEL_UV) - front.depth) / dot(front.incident, camera_axes[2]);
    return min(textureLod(thickness_map, front.uv, 0.0).r, max(to_solid, 0.0));
}

// Ends a path at a place in the background image.
void end_on_screen(inout Path path, vec2 at) {
    record(eye + view_ray(at) * min(solid_depth_at(at), 3.0 * scene_scale + path.travelled));
    path.radiance += path.throughput * textureLod(background, at, 0.0).rgb;
}

vec3 reflection(vec3 point, vec3 direction, float travelled) {
#if defined(REFLECTIONS_EXACT)
    return radiance_along(point, direction, travelled);
#elif defined(REFLECTIONS_SCREEN_SPACE)
    vec4 hit = march_screen(point, direction);
    return mix(sky(direction), textureLod(background, hit.xy, 0.0).rgb, hit.w);
#else
    return sky(direction);
#endif
}

void main() {
    Front front;
    front.uv = PIXEL_UV + jitter;
    vec3 ray = view_ray(front.uv);
    FirstLiquid first = first_liquid(PIXEL_UV, ray);
    float coverage = first.coverage;
    bool submerged = first.depth == 0.0;
    front.depth = first.depth;
    front.turn = first.turn;
    front.point = eye + front.depth * ray;
    front.incident = normalize(ray);
    front.normal = submerged ? -front.incident : first.normal;
    Split split = split_ray(front.incident, front.normal, submerged ? 1.0 : 1.0 / ior);
    front.refracted = split.refracted;
    record(eye);
    record(front.point);

    float travelled = distance(eye, front.point);
    bent_after = travelled;
    cone_spread = submerged ? 0.0 : (1.0 - 1.0 / ior) * min(1.2 * front.turn, 0.4);
    Path path = Path(vec3(0), vec3(1), glow_under(submerged ? vec3(0, 1, 0) : front.normal), travelled);
#ifndef REFLECTIONS_OFF
    path.radiance = split.reflectance * reflection(front.point, split.reflected, travelled);
    path.throughput = vec3(1.0 - split.reflectance);
#endif
    if (coverage > 0.0) transmit(path, front);
#ifndef SAMPLES_SCREEN  // the background image has the glass in it already
    path.radiance = behind_glass(path.radiance, front.incident, travelled);
#endif
#ifdef INSPECT
    if (coverage == 0.0) recorded_corner = vec4(0);
#endif
    result = RESULT(coverage > 0.0 ? vec4(path.radiance, 1.0) * coverage : vec4(0));
#if defined(COUNT_ITERATIONS) && defined(SEARCHES)
    result = vec4(search_iterations, searches, 0.0, 1.0) * float(coverage > 0.0);
#endif
}
