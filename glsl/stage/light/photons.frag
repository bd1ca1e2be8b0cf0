// Follows one ray of the sun per texel through the liquid's surface to the solid it lands on. A ray starts
// on the line to its own texel of the floor. Partial reflections stay with it, so no light is lost.
#include "liquid/march.glsl"
#include "liquid/medium.glsl"
#include "liquid/ripples.glsl"
#include "lib/optics.glsl"
#include "stage/solids.glsl"
#include "stage/sunlight.glsl"
#include "stage/light/taken.glsl"

uniform bool casts_shadows;
uniform bool bends_light;
uniform float sun_radius;
in vec2 uv;
layout(location = 0) out vec4 landing;  // uv in the map; 1 on the floor, 2 on an obstacle; whom it is taken from
layout(location = 1) out vec4 power;    // by colour, and the height at which it met the liquid

const int MOST_CROSSINGS = 6;

void main() {
    vec2 position = photon_area.xy + uv * photon_area.zw;
    vec3 direction = -sun_direction;
    float above = max(field_high.y, tank_size.y) + scene_scale;
    vec3 point = vec3(position.x, 0.0, position.y) + sun_direction * above / sun_direction.y;
    landing = vec4(0);
    power = vec4(vec3(casts_shadows ? past_window(point, sun_radius) : 1.0), FAR);

    bool inside = false;
    for (int i = 0; i <= MOST_CROSSINGS; i++) {
        Hit hit = hit_solids(point, direction);
        // The first leg ignores obstacles: their soft shadows are another map's work.
        float t_max = i == 0 ? above / sun_direction.y : i == MOST_CROSSINGS ? 0.0 : hit.t;
        Crossing crossing = next_crossing(point, direction, t_max, inside);
        if (i == 0) {
            if (crossing.t >= FAR) break;
            landing.w = FROM_FLOOR + (crossing.t < hit.t ? FROM_OBSTACLES : 0.0);
            power.a = point.y + crossing.t * direction.y;
        }
        float t = min(crossing.t, hit.t);
        if (inside && casts_shadows) power.rgb *= exp(-min(extinction * t * (1.0 - 0.9 * diffuse_albedo), 60.0));
        power.rgb *= past_dye(point, direction, inside && casts_shadows ? t : 0.0);
        if (t >= FAR) break;
        point += t * direction;
        if (hit.t <= crossing.t) {
            bool on_floor = hit.color.a == IS_FLOOR;
            landing.xy = (shadow_position(point) - photon_area.xy) / photon_area.zw;
            landing.z = i == 0 ? 0.0 : on_floor ? 1.0 : 2.0;
            if (!on_floor && !casts_shadows) landing.w -= FROM_FLOOR;
            break;
        }
        float eta = !bends_light ? 1.0 : inside ? ior : 1.0 / ior;
        vec3 normal = rippled(crossing.normal, point, photon_area.z / photon_map_half_size.x);
        Split split = split_ray(direction, inside ? -normal : normal, eta);
        direction = split.refracted;
        inside = inside != (split.reflectance < 1.0);
        point = clear_of_surface(point, crossing.normal, inside);
    }
}
