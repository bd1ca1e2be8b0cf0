// Follows one ray of the sun per texel through liquid and glass to the solid it lands on. A ray starts
// on the line to its own texel of the floor. The liquid's partial reflections stay with it, so none of that light is lost.
#include "media/media.glsl"
#include "stage/sunlight.glsl"
#include "stage/tank.glsl"
#include "stage/light/taken.glsl"

uniform bool casts_shadows;
uniform bool bends_light;
uniform float sun_radius;
uniform float highest;  // of all that is clear
in vec2 uv;
layout(location = 0) out vec4 landing;  // uv in the map; 1 on the floor, 2 on an obstacle; whom it is taken from
layout(location = 1) out vec4 power;    // by colour, and the height at which it met the liquid

#ifdef GLASS
const int MOST_CROSSINGS = 16;
#elif defined(SPLITS_AT_PHASES)
const int MOST_CROSSINGS = 12;
#else
const int MOST_CROSSINGS = 6;
#endif

const float RIPPLE_BLUR = LOOK_IS_LAYER ? 0.5 : 1.0;  // photons; a layer's picture blurs their pattern again

void main() {
    vec2 position = photon_area.xy + uv * photon_area.zw;
    vec3 direction = -sun_direction;
    float above = max(highest, tank_size.y) + scene_scale;
    vec3 point = vec3(position.x, 0.0, position.y) + sun_direction * above / sun_direction.y;
    landing = vec4(0);
    power = vec4(vec3(casts_shadows ? past_window(point, sun_radius) : 1.0), FAR);

    Medium medium = medium_of(false);
    float glazed = 1.0;  // by the tank's panes, whose edges are finer than the photons
    for (int i = 0; i <= MOST_CROSSINGS; i++) {
        Hit hit = hit_past_boundary(point, direction);
        // The first leg ignores opaque obstacles: their soft shadows are another map's work.
        float t_max = i == 0 ? above / sun_direction.y : i == MOST_CROSSINGS ? 0.0 : hit.t;
        Boundary boundary = next_boundary(point, direction, t_max, medium, 0.0);
        if (i == 0) {
            if (boundary.t >= FAR) break;
            landing.w = FROM_FLOOR + (boundary.t < hit.t ? FROM_OBSTACLES : 0.0);
            power.a = point.y + boundary.t * direction.y;
            if (casts_shadows) glazed = past_panes(point + (boundary.t + JUST_LEFT * scene_scale) * direction, sun_direction, 0.0);
        }
        bool lands = i == 0 ? hit.t <= boundary.t : boundary.t >= FAR, is_wet = in_liquid(medium);
        float t = lands ? hit.t : boundary.t;
        if (is_wet && casts_shadows) power.rgb *= sunlight_left(point, direction, t);
        power.rgb *= past_dye(point, direction, is_wet && casts_shadows ? t : 0.0) * past_glass(medium, casts_shadows ? t : 0.0);
        if (t >= FAR) break;
        point += t * direction;
        if (lands) {
            bool on_floor = hit.color.a == IS_FLOOR;
            if (on_floor) power.rgb *= glazed;  // an obstacle's own shadow map has them
            landing.xy = (shadow_position(point) - photon_area.xy) / photon_area.zw;
            landing.z = i == 0 ? 0.0 : on_floor ? 1.0 : 2.0;
            if (!on_floor && !casts_shadows) landing.w -= FROM_FLOOR;
            break;
        }
        float outwards = is_wet ? -1.0 : 1.0, pitch = photon_area.z / photon_map_half_size.x;
        vec3 normal = is_surface(boundary, medium) ? outwards * rippled(outwards * boundary.normal, point, RIPPLE_BLUR * pitch) : boundary.normal;
        Sides sides = sides_of(boundary, medium, point);
        Split split = split_ray(direction, normal, bends_light ? sides.before / sides.after : 1.0);
        // What glass reflects is lost to its shadow, which would otherwise not show at all behind a flat pane.
        float lost = split_at(boundary, direction, normal, sides).reflectance;
        if (!boundary.is_free && casts_shadows && lost < 1.0) power.rgb *= (1.0 - lost) * boundary.film.rgb;
        direction = split.refracted;
        point += split.reflectance < 1.0 ? boundary.across : boundary.back;
        if (split.reflectance < 1.0) medium = boundary.beyond;
    }
}
