// The light that reaches a speck of whitewater.
#include "lib/camera.glsl"
#include "liquid/march.glsl"
#include "liquid/medium.glsl"
#include "stage/solids.glsl"
#include "stage/sunlight.glsl"

uniform bool casts_shadows;

// Metres of liquid along a ray, roughly.
float liquid_along(vec3 point, vec3 direction, float t_max) {
    const int STEPS = 6;
    float stride = clamp(field_span(point, direction).y, 0.0, t_max) / float(STEPS), total = 0.0;
    for (int i = 0; i < STEPS; i++) {
        total += stride * saturate(-rough_distance(point + (float(i) + 0.5) * stride * direction) / spacing);
    }
    return total;
}

// The share of the sun that the solids let by.
float sun_share_at(vec3 point) { return casts_shadows ? float(hit_obstacles(point, sun_direction).t >= FAR) * past_window(point, 0.02) : 1.0; }

vec3 sunlight_at(vec3 point) {
    return sun_color * sun_share_at(point) * transmittance(casts_shadows ? liquid_along(point, sun_direction, FAR) : 0.0);
}
