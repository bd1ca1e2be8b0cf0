// How much of the sun and of the sky reaches a solid. light/ makes the maps.
#include "liquid/field.glsl"
#include "stage/atlas.glsl"
#include "stage/hit.glsl"
#include "stage/sky.glsl"

uniform sampler2D light_atlas;  // the light of sky and solids, over `open_light`; the sun's share
uniform float light_unit;       // its texels to a unit
// The photon map is laid out on the floor: a point is looked up where its shadow would fall.
uniform sampler2D photon_map;  // left half: on the floor, and the liquid's cover; right half: on obstacles
uniform vec4 photon_area;      // corner and size, in x and z
uniform vec2 photon_map_half_size;  // texels
uniform sampler2D depth_chart;      // from above: the heights between which the lowest body of liquid lies
uniform vec4 chart_area;
uniform vec3 chart_spacing_ior_and_albedo;  // the last is the floor's
uniform vec3 sky_extinction;                // per metre

// An even sky's light takes ways of many lengths. These two stand for them, within 0.015.
vec3 skylight_left(vec3 optical_depth) {
    vec3 straight_down = min(optical_depth, 20.0);
    return 0.64 * exp(-1.19 * straight_down) + 0.36 * exp(-3.1 * straight_down);
}

#ifdef CHARTED_LAYERS
// The chart then has more tiles above its heights, from the top of each column to its foot. They have the sky's light
// that is left, and the liquid's index.
vec4 chart_at(vec2 at, float tile) {
    float inset = 0.5 * float(CHART_TILES) / float(textureSize(depth_chart, 0).y);
    return textureLod(depth_chart, vec2(at.x, (tile + clamp(at.y, inset, 1.0 - inset)) / float(CHART_TILES)), 0.0);
}

vec4 skylight_and_index(vec2 at, float depth, vec2 heights) {
    float level = 1.0 + min(depth / max(heights.y - heights.x, 1e-9), 0.9999) * float(CHART_TILES - 2);
    return mix(chart_at(at, floor(level)), chart_at(at, floor(level) + 1.0), fract(level));
}
#else
vec4 chart_at(vec2 at, float tile) { return textureLod(depth_chart, at, 0.0); }
vec4 skylight_and_index(vec2 at, float depth, vec2 heights) { return vec4(skylight_left(sky_extinction * depth), chart_spacing_ior_and_albedo.y); }
#endif

struct Light {
    vec3 sun;  // shares of the full light
    vec3 sky;
};

vec2 shadow_position(vec3 point) { return point.xz - point.y * sun_direction.xz / sun_direction.y; }

// The share of the sun that comes past the set's window frame. `spread` is the sun's radius.
float past_window(vec3 point, float spread) {
#ifdef WINDOW_FRAME
    vec2 towards = normalize_or(vec3(sun_direction.xz, 0.0), vec3(1, 0, 0)).xy;
    vec2 at = mat2(towards.y, towards.x, -towards.x, towards.y) * (shadow_position(point) - floor_center_and_reach.xy);
    at = at / floor_center_and_reach.z + vec2(0.42, 0.5);
    const vec2 PANE = vec2(1.1, 1.3), OPENING = vec2(2.2, 2.6);
    vec2 to_bar = (0.5 - abs(fract(at / PANE + 0.5) - 0.5)) * PANE, blur = vec2(0.012 + 2.0 * spread);
    vec2 clear = smoothstep(-blur, blur, min(to_bar - 0.035, OPENING - 0.5 * PANE - abs(at)));
    return clear.x * clear.y;
#else
    return 1.0;
#endif
}

// The light on a surface with nothing near it but the floor. It is never zero, so the atlas can hold a ratio.
vec3 open_light(vec3 normal, bool over_floor) {
#ifdef SHADOWS
    return ambient(normal) + 0.2 * (ambient_terms[3] + 0.25 * sun_color) + 1e-6;
#else
    return ambient(normal) + (over_floor ? 0.12 * (1.0 - normal.y) * (ambient(vec3(0, 1, 0)) + sun_color) : vec3(0));
#endif
}

Spot spot_of(Hit hit, vec3 point) {
    Spot spot = Spot(hit.color.a == IS_FLOOR ? FLOOR_TILE : vec3(0), vec2(1), vec2(0), floor_to_square(point.xz));
    if (hit.color.a != IS_FLOOR) spot = on_face(vec3(hit.look.xy, abs(hit.look.z)), hit.local);
    return spot;
}

// As if there were no liquid.
Light light_past_solids(Hit hit, vec3 point) {
    vec4 stored = vec4(1);
#ifdef SHADOWS
    Spot spot = spot_of(hit, point);
#ifdef MESHES
    vec3 in_box = clamp(0.5 + 0.5 * MESH_FILL * hit.local, 0.0, 0.999);
    float slice = in_box.z * (SLICES.x * SLICES.y - 1.0);
    Spot next = spot;
    if (LOOK_FINE_MESHES && hit.look.z < 0.0) {
        spot = Spot(spot.tile, SLICES, cell_numbered(floor(slice), SLICES.x), in_box.xy);
        next = Spot(spot.tile, SLICES, cell_numbered(floor(slice) + 1.0, SLICES.x), in_box.xy);
    }
    stored = textureLod(light_atlas, uv_of(spot, light_unit), 0.0);
    if (LOOK_FINE_MESHES) stored = mix(stored, textureLod(light_atlas, uv_of(next, light_unit), 0.0), fract(slice));
#else
    stored = textureLod(light_atlas, uv_of(spot, light_unit), 0.0);
#endif
    stored = spot.tile.z > 0.0 ? stored : vec4(0.8, 0.8, 0.8, 1);
#endif
    return Light(stored.aaa, stored.rgb);
}

// What the liquid makes of that light.
Light light_past_liquid(Light light, vec3 point, bool on_floor) {
#ifdef PHOTONS
    vec2 within = (shadow_position(point) - photon_area.xy) / photon_area.zw;
    vec4 photons = textureLod(photon_map, vec2(0.5 * within.x + (on_floor ? 0.0 : 0.5), within.y), 0.0);
    if (all(lessThan(abs(within - 0.5), 0.5 - 1.0 / photon_map_half_size))) {
        light.sun = on_floor ? light.sun * (1.0 - photons.a) + photons.rgb : light.sun * (point.y < photons.a ? photons.rgb : vec3(1));
    }
#endif
#ifdef CHARTED
    vec2 at = (point.xz - chart_area.xy) / chart_area.zw;
    vec2 heights = chart_at(at, 0.0).xy;
    float step_ = chart_spacing_ior_and_albedo.x, depth = max(heights.y - point.y, 0.0);
    // A face that is flush with the glass has no liquid before it.
    float sunk = all(lessThan(abs(at - 0.5), vec2(on_floor ? 0.5001 : 0.4995))) ? saturate(2.0 * depth / step_) * saturate((point.y - heights.x) / step_ + 1.5) : 0.0;
#ifdef WALLS_APART  // a column has one side of a wall as well as the other
    sunk *= saturate(0.5 - liquid_distance(point + vec3(0, 0.1 * spacing, 0)) / spacing);
#endif
    vec4 above = skylight_and_index(at, depth, heights);
    vec3 kept = above.rgb;
    // Only 1 / index^2 of what a sunken surface sends up can leave. The rest is turned back, and lights the floor again.
    float escaping = 1.0 / (above.a * above.a);
    vec3 seen = escaping / (1.0 - (1.0 - escaping) * chart_spacing_ior_and_albedo.z * kept * kept);
    light.sun *= mix(vec3(1), seen, sunk);
    light.sky *= mix(vec3(1), seen * kept, sunk);
#endif
    return light;
}
