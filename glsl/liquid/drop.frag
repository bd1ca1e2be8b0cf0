// A lone drop, as an exact ball. It is a few pixels wide: in the depth buffers it would have no shape, and
// it would be taken for the front of whatever liquid lies behind it.
#include "shading/first_liquid.glsl"
#include "shading/front_light.glsl"

uniform int sample_count;  // 4; a constant would be unrolled, and take seconds to compile
in vec4 local_point_and_depth;
flat in vec3 local_eye;
out vec4 result;  // radiance times coverage, and coverage

const vec2 SAMPLES[4] = vec2[](vec2(0.125, 0.375), vec2(0.375, -0.125), vec2(-0.125, -0.375), vec2(-0.375, 0.125));

vec3 through_ball(vec3 center, float radius, vec3 incident, vec3 normal) {
    vec3 point = center + radius * normal;
    Path path = Path(vec3(0), vec3(1), glow_under(normal), distance(eye, point));
    Split split = split_ray(incident, normal, 1.0 / ior);
#ifndef REFLECTIONS_OFF
    float reflectance = front_reflectance(split, incident);
    blend_by_fresnel(path, reflectance, reflectance * sky(split.reflected));
#endif
    vec3 direction = bends > 0 ? split.refracted : incident;
    float chord = max(-2.0 * dot(direction, normal), 0.0);
    cross_liquid(path, point, direction, radius * chord);
    // It leaves as it came in, mirrored about the middle of its chord.
    if (bends > 1) direction = 2.0 * dot(incident, direction) * direction - incident;
#if defined(CLOUDY) && !defined(WALLS_SPLATS)  // the solids are not seen through the liquid beyond
    float to_solid = hit_solids(point, direction).t, to_liquid = next_crossing(point, direction, to_solid, false).t;
    vec3 entry = point + min(to_liquid, scene_scale) * direction;
    cross_liquid(path, entry, direction, to_liquid < FAR ? min(min(to_solid - to_liquid, field_span(entry, direction).y), 6.0 * spacing) : 0.0);
#endif
#ifdef LOOKUP_ENVIRONMENT
    return path.radiance + path.throughput * sky(direction);
#else
    return path.radiance + path.throughput * radiance_along(point, direction, path.travelled);
#endif
}

void main() {
    vec2 at = gl_FragCoord.xy / image_size;
    vec3 on_outline = local_point_and_depth.xyz, across = dFdx(on_outline), up = dFdy(on_outline);
    float depth = local_point_and_depth.w, radius = length(depth * view_ray(at)) / distance(on_outline, local_eye);
    vec3 center = eye - radius * local_eye;
#ifdef BEFORE_GLASS
    if (comes_near_glass(eye, center - eye, 1.0)) discard;  // bubbles/trace.frag bends it
#endif
    take_for_front(center, vec3(0));
    bent_after = distance(eye, center);
    cone_spread = min(0.5 * length(across), 0.3) * float(bends > 0);

    result = vec4(0);
    for (int i = 0; i < sample_count; i++) {
        vec3 point = on_outline + SAMPLES[i].x * across + SAMPLES[i].y * up, incident = normalize(point - local_eye);
        vec3 closest = point - dot(point, incident) * incident;
        float half_chord2 = 1.0 - dot(closest, closest);
        vec3 normal = normalize(closest - sqrt(max(half_chord2, 0.0)) * incident);
        if (half_chord2 > 0.0) result += 0.25 * vec4(through_ball(center, radius, incident, normal), 1.0);
    }
    result.rgb = behind_pane(result.rgb / max(result.a, 0.25), normalize(center - eye), bent_after) * result.a;

    vec3 stored = textureLod(bounds, at, 0.0).xyz;
    float hider = min(solid_depth_at(at), stored.z > 0.5 ? stored.x / stored.z : FAR);
    result *= saturate((hider - depth) / radius + 1.0);
}
