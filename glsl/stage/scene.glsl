// The look of everything but the liquid. Every mode lights its rays with these functions.
#include "lib/camera.glsl"
#include "lib/optics.glsl"
#include "stage/solids.glsl"
#include "stage/sunlight.glsl"

uniform float tile_size;

const float GLASS_INDEX = 1.5;
const float GLASS_EDGE_WIDTH = 0.0022;  // in scene scales
const vec3 GLASS_EDGE_TINT = vec3(0.3, 0.52, 0.5);

// How fast a pixel's cone widens, in radians, after curved liquid has bent it. The floor is blurred to match.
float cone_spread = 0.0;
float bent_after = 0.0;  // metres from the eye

// A checkerboard from -1 to 1, averaged over a box of this width.
float checker(vec2 at, vec2 width) {
    vec2 slopes = abs(fract(0.5 * (at - 0.5 * width)) - 0.5) - abs(fract(0.5 * (at + 0.5 * width)) - 0.5);
    return 4.0 * slopes.x * slopes.y / (width.x * width.y);
}

// How much of a box of this width is covered by lines along the integers.
float grout(vec2 at, vec2 width) {
    const float LINE = 0.07;
    vec2 a = at + 0.5 * (LINE + width), b = at + 0.5 * (LINE - width);
    vec2 cover = (LINE * (floor(a) - floor(b)) + min(fract(a), LINE) - min(fract(b), LINE)) / width;
    return 1.0 - (1.0 - cover.x) * (1.0 - cover.y);
}

vec3 floor_albedo(vec3 point, vec3 direction, float cone_width) {
    vec2 stretch = direction.xz / max(abs(direction.y), 1e-3);
    vec2 width = max(cone_width * sqrt(1.0 + stretch * stretch) / tile_size, 2e-3);
    vec2 at = point.xz / tile_size;
    bool tiled = over_base(point);
    float scale = tiled ? 1.0 : 0.5, light = 0.5 + 0.5 * checker(scale * at, scale * width);
    vec3 tile = mix(mix(vec3(0.27, 0.33, 0.37), vec3(0.38, 0.41, 0.42), light), vec3(0.05, 0.08, 0.11), grout(at, width));
    return tiled ? tile : mix(vec3(0.115, 0.108, 0.105), vec3(0.185, 0.168, 0.15), light);
}

vec3 solid_radiance(Hit hit, vec3 point, vec3 direction, float cone_width, vec4 reaching) {
    if (solid_ends.z == 0) hit = Hit(hit.t, vec3(0, 1, 0), vec4(IS_FLOOR));  // lets the compiler drop the rest
    bool on_floor = hit.color.a == IS_FLOOR;
    vec3 albedo = on_floor ? floor_albedo(point, direction, cone_width) : hit.color.rgb;
    vec3 sun = sun_color * reaching.rgb * max(dot(hit.normal, sun_direction), 0.0);
    vec3 off_floor = floor_visible ? 0.12 * (1.0 - hit.normal.y) * (ambient(vec3(0, 1, 0)) + sun_color) : vec3(0);
    float gloss = max(dot(reflect(direction, hit.normal), sun_direction), 0.0);
    for (int i = 0; i < 6; i++) gloss *= gloss;
    vec3 lit = albedo * (ambient(hit.normal) * reaching.a + off_floor + sun) + (on_floor ? 0.0 : gloss) * sun;
    return hit.color.a == 1.0 ? hit.color.rgb : lit;
}

// The glass is thin and bends nothing. It shows as its edges, where a ray crosses the tank's box at `point`.
vec3 with_glass_edge(vec3 color, vec3 point, float travelled) {
    vec3 to_faces = abs(min(point, tank_size - point));
    float to_edge = to_faces.x + to_faces.y + to_faces.z - max3(to_faces);
    float width = GLASS_EDGE_WIDTH * scene_scale, blur = 1.5 * footprint(travelled) + 1e-6 * width;
    float cover = (clamp(to_edge + blur, -width, width) - clamp(to_edge - blur, -width, width)) / (2.0 * blur);
    return mix(color, GLASS_EDGE_TINT * (0.5 * color + ambient_terms[3] + 0.4 * sun_color), 0.8 * cover);
}

float opacity_of(Hit hit, vec3 origin, vec3 direction) {
    return hit.t >= FAR ? 0.0 : hit.color.a == IS_FLOOR ? floor_opacity(origin + hit.t * direction) : 1.0;
}

// What a ray sees, given what it hits, the light there, and the sky beyond. `travelled` is how far it has come
// from the eye.
vec3 radiance_before(vec3 beyond, vec4 reaching, Hit hit, vec3 origin, vec3 direction, float travelled) {
    float t = hit.t < FAR ? hit.t : 0.0, opacity = opacity_of(hit, origin, direction);
    float cone_width = footprint(travelled + t) + cone_spread * max(travelled + t - bent_after, 0.0);
    vec3 color = solid_radiance(hit, origin + t * direction, direction, cone_width, reaching) * opacity;
    color += beyond * (1.0 - opacity);

    vec2 span = box_span(origin, reciprocal(direction), vec3(0), tank_size);
    float slack = 1e-3 * scene_scale;
    bool leaves_tank = tank_visible && span.x < span.y && span.y > -slack && span.y < hit.t + slack;
    return leaves_tank ? with_glass_edge(color, origin + span.y * direction, travelled + span.y) : color;
}

vec3 radiance_under(vec4 reaching, Hit hit, vec3 origin, vec3 direction, float travelled) {
    // A lookup that will not be used should at least not miss the cache.
    vec3 beyond = sky(opacity_of(hit, origin, direction) < 1.0 ? direction : vec3(0, 1, 0));
    return radiance_before(beyond, reaching, hit, origin, direction, travelled);
}

vec4 light_at(Hit hit, vec3 origin, vec3 direction) {
    return light_reaching(origin + (hit.t < FAR ? hit.t : 0.0) * direction, hit.color.a == IS_FLOOR);
}

vec3 radiance_of(Hit hit, vec3 origin, vec3 direction, float travelled) {
    return radiance_under(light_at(hit, origin, direction), hit, origin, direction, travelled);
}

vec3 radiance_along(vec3 origin, vec3 direction, float travelled) {
    return radiance_of(hit_solids(origin, direction), origin, direction, travelled);
}

// Lays the near pane of the tank over what the eye sees `t` metres away.
vec3 behind_glass(vec3 color, vec3 direction, float t) {
    vec2 span = box_span(eye, reciprocal(direction), vec3(0), tank_size);
    bool seen = tank_visible && span.x > 0.0 && span.x <= min(span.y, t + 0.05 * scene_scale);
    vec3 point = eye + span.x * direction, normal = box_normal(point, vec3(0), tank_size);
    float sheen = normal.y == 0.0 ? fresnel(abs(dot(direction, normal)), 1.0 / GLASS_INDEX) : 0.0;
    vec3 glazed = with_glass_edge(mix(color, ambient(reflect(direction, normal)), 0.6 * sheen), point, span.x);
    return seen ? glazed : color;
}
