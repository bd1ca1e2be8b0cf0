// How much of the sun reaches a solid. The maps are laid out on the floor: a point is looked up where its
// shadow would fall. light/ makes them.
#include "stage/sky.glsl"

uniform sampler2D shadow_map;  // the floor's share of the sun and of the sky; the top obstacle's mid-height
uniform vec4 shadow_area;      // corner and size, in x and z
uniform sampler2D photon_map;  // left half: on the floor, and the liquid's cover; right half: on obstacles
uniform vec4 photon_area;
uniform vec2 photon_map_half_size;  // texels

vec2 shadow_position(vec3 point) { return point.xz - point.y * sun_direction.xz / sun_direction.y; }

// The sun's share by colour, and the sky's in alpha, as if there were no liquid.
vec4 light_past_obstacles(vec3 point, bool on_floor) {
#ifdef SHADOWS
    vec2 at = (shadow_position(point) - shadow_area.xy) / shadow_area.zw;
    vec3 shadow = textureLod(shadow_map, at, 0.0).xyz;
    if (at == clamp(at, 0.0, 1.0)) return on_floor ? shadow.xxxy : vec4(point.y < shadow.z ? shadow.xxx : vec3(1), 1);
#endif
    return vec4(1);
}

// What the liquid makes of that share of the sun.
vec3 sun_past_liquid(vec3 sun, vec3 point, bool on_floor) {
#ifdef PHOTONS
    vec2 within = (shadow_position(point) - photon_area.xy) / photon_area.zw;
    vec4 photons = textureLod(photon_map, vec2(0.5 * within.x + (on_floor ? 0.0 : 0.5), within.y), 0.0);
    if (all(lessThan(abs(within - 0.5), 0.5 - 1.0 / photon_map_half_size))) {
        sun = on_floor ? sun * (1.0 - photons.a) + photons.rgb : sun * (point.y < photons.a ? photons.rgb : vec3(1));
    }
#endif
    return sun;
}

vec4 light_reaching(vec3 point, bool on_floor) {
    vec4 light = light_past_obstacles(point, on_floor);
    return vec4(sun_past_liquid(light.rgb, point, on_floor), light.a);
}
