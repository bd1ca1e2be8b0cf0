// How much of the sun reaches a solid. The maps are laid out on the floor: a point is looked up where its
// shadow would fall. light/ makes them.
#include "lib/sky.glsl"

uniform sampler2D shadow_map;  // the floor's share of the sun and of the sky; the top obstacle's mid-height
uniform vec4 shadow_area;      // corner and size, in x and z
uniform sampler2D photon_map;  // left half: on the floor, and the liquid's cover; right half: on obstacles
uniform vec4 photon_area;

vec2 shadow_position(vec3 point) { return point.xz - point.y * sun_direction.xz / sun_direction.y; }

// The sun's share by colour, and the sky's in alpha.
vec4 light_reaching(vec3 point, bool on_floor) {
    vec2 position = shadow_position(point);
    vec4 light = vec4(1);
#ifdef SHADOWS
    vec2 at = (position - shadow_area.xy) / shadow_area.zw;
    vec3 shadow = textureLod(shadow_map, at, 0.0).xyz;
    if (at == clamp(at, 0.0, 1.0)) light = on_floor ? shadow.xxxy : point.y < shadow.z ? vec4(shadow.xxx, 1) : light;
#endif
#ifdef PHOTONS
    vec2 within = (position - photon_area.xy) / photon_area.zw;
    vec4 photons = textureLod(photon_map, vec2(0.5 * within.x + (on_floor ? 0.0 : 0.5), within.y), 0.0);
    if (all(lessThan(abs(within - 0.5), 0.5 - vec2(2, 1) / vec2(textureSize(photon_map, 0))))) {
        vec3 on_obstacle = light.rgb * (point.y < photons.a ? photons.rgb : vec3(1));
        light.rgb = on_floor ? light.rgb * (1.0 - photons.a) + photons.rgb : on_obstacle;
    }
#endif
    return light;
}
