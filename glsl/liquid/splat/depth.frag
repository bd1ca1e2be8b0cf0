// Under the MIN blend equation, (front, -back) keeps the nearest entry and the farthest exit in one pass
// (Imai et al. 2014). FAR means none. In either channel, a smaller value is farther out of the liquid.
#include "liquid/splat/intersect.glsl"

#ifdef PEEL
uniform sampler2D gap;  // a view depth in the air between two bodies, or 0
layout(location = 0) out vec2 first_body;
layout(location = 1) out vec2 last_body;
#elif defined(FRONT_ONLY)
out float front;
#else
out vec2 depths;
#endif

#ifndef SPHERES
#include "lib/camera.glsl"
#include "liquid/field.glsl"

uniform vec2 target_size;

// A lens is as curved one way as the other, so round a stream it stands proud, and would make the outline lumpy.
bool overhangs(vec2 found) {
    const float PROBE = 1.2, SLACK = 0.04;  // spacings
    vec3 ray = view_ray(gl_FragCoord.xy / target_size);
    float depth = found.x > 0.0 ? found.x : found.y, inwards = (found.x > 0.0 ? PROBE : -PROBE) * spacing;
    return min(liquid_distance(eye + (depth + 0.4 * inwards) * ray), liquid_distance(eye + (depth + inwards) * ray)) > SLACK * spacing;
}
#endif

void main() {
    vec3 local_entry;
    vec2 found = splat_depths(local_entry);
#ifndef SPHERES
    if (sides_and_value.z == 0.0 && overhangs(found)) found = vec2(0);
#endif
    vec2 both = mix(vec2(FAR), vec2(found.x, -found.y), greaterThan(found, vec2(0)));
#ifdef PEEL
    float divide = texelFetch(gap, ivec2(gl_FragCoord.xy), 0).r;
    bool before = max(found.x, found.y) < divide;
    first_body = before || divide == 0.0 ? both : vec2(FAR);
    last_body = before ? vec2(FAR) : both;
#elif defined(FRONT_ONLY)
    front = both.x;
#else
    depths = both;
#endif
}
