// Finds where each speck of spray or bubbles is seen, and lights it. Bubbles show twice, as all submerged things
// do: the sheet's left half has their image through the free surface, and its right half that through the glass.
#include "lib/optics.glsl"
#include "liquid/ripples.glsl"
#include "whitewater/speck.glsl"

uniform float shutter;  // seconds
layout(location = 0) out vec4 place;  // uv, the view depth at which solids hide it, seed
layout(location = 1) out vec4 shape;  // its streak and a spacing, both in pixels; strength
layout(location = 2) out vec4 light;  // radiance; 1 for bubbles

struct Sight {
    vec3 point;    // on the straight line from the eye to where the speck seems to be
    float share;   // of the speck's light that comes this way
    float under;   // metres of liquid
};

// Where light from a point under a plane crosses it on its way to the eye, by Snell's law.
vec3 crossing_towards_eye(vec3 point, vec3 on_plane, vec3 normal) {
    float depth = max(dot(on_plane - point, normal), 0.0), height = max(dot(eye - on_plane, normal), 1e-6);
    vec3 foot = point + depth * normal, across = eye - height * normal - foot;
    float whole = length(across), part = 0.0;
    for (int i = 0; i < 4; i++) {
        float sine = (whole - part) / length(vec2(whole - part, height)) / ior;
        part = min(mix(part, depth * sine * inversesqrt(max(1.0 - sine * sine, 1e-6)), i == 0 ? 1.0 : 0.7), whole);
    }
    return foot + across * part / max(whole, 1e-9);
}

Sight sight_through(vec3 point, vec3 entry, vec3 normal, float share) {
    float under = distance(entry, point), facing = dot(normalize_or(eye - entry, normal), normal);
    bool clear = hit_obstacles(point, normalize_or(entry - point, normal)).t > under;
    return Sight(entry, clear && facing > 0.0 ? share * (1.0 - fresnel(facing, 1.0 / ior)) : 0.0, under);
}

Sight through_glass(vec3 point) {
    Sight best = Sight(point, 0.0, 0.0);
    for (int axis = 0; axis < 3; axis += 2) {
        vec3 along = mat3(1)[axis], nearest = clamp(eye, field_low, field_high);
        float side = sign(dot(eye - nearest, along));
        vec3 entry = crossing_towards_eye(point, nearest, side * along);
        vec3 room = min(entry - field_low, field_high - entry) + FAR * along;
        float wet = smoothstep(0.3, 1.5, min(min3(room), -liquid_distance(entry)) / spacing);
        Sight sight = sight_through(point, entry, side * along, wet * abs(side));
        if (sight.share > best.share) best = sight;
    }
    return best;
}

// The surface is taken for its tangent plane, at a point that is improved a few times.
Sight through_surface(vec3 point) {
    vec3 normal = vec3(0, 1, 0), entry = point + spacing * normal;
    for (int i = 0; i < (LOOK_FINE_MARCH ? 3 : 2); i++) {
        vec3 direction = normalize_or(crossing_towards_eye(point, entry, normal) - point, normal);
        Crossing crossing = next_crossing(point, direction, FAR, true);
        entry = point + min(crossing.t, scene_scale) * direction;
        normal = normalize_or(mix(normal, field_at(entry).xyz, 0.6), normal);
    }
    vec3 found = crossing_towards_eye(point, entry, rippled(normal, entry, spacing));
    vec3 room = min(found - field_low, field_high - found);
    float on_surface = 1.0 - smoothstep(1.0, 2.0, abs(liquid_distance(found)) / spacing);
    return sight_through(point, found, normal, on_surface * smoothstep(0.0, spacing, min(min(room.x, room.z), found.y - field_low.y)));
}

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    bool by_glass = texel.x >= SPECKS_ACROSS;
    Speck speck = speck_at(ivec2(texel.x & (SPECKS_ACROSS - 1), texel.y));
    bool is_bubbles = speck.sunk > 0.5;
    float share = is_bubbles ? 2.0 * speck.sunk - 1.0 : max(1.0 - speck.afloat - 2.0 * speck.sunk, 0.0);
    float to_eye = distance(speck.point, eye);
    vec3 direction = (eye - speck.point) / max(to_eye, 1e-9);
    bool eye_is_wet = eye == clamp(eye, field_low, field_high) && liquid_distance(eye) < 0.0;

    Sight sight = Sight(speck.point, by_glass ? 0.0 : 1.0, liquid_along(speck.point, direction, to_eye));
    if (is_bubbles && !eye_is_wet) {
        if (by_glass) sight = through_glass(speck.point);
        else sight = through_surface(speck.point);
    }
    vec3 kept = transmittance(sight.under) * past_dye(speck.point, direction, sight.under), seen = project(sight.point);
    vec2 streak = (project(sight.point + shutter * speck.velocity).xy - seen.xy) * image_size;
    float pixels = spacing / footprint(max(seen.z, 1e-9) + (sight.point == speck.point ? 0.0 : sight.under / ior));

    // Drops and bubbles throw most of the light that they catch onwards, so they are brightest against the sun.
    float against_sun = 0.5 - 0.5 * dot(direction, sun_direction);
    vec3 white = ambient(vec3(0, 1, 0)) + sunlight_at(speck.point) * (0.6 + 1.6 * against_sun * against_sun * against_sun);
    float strength = seen.z > 3.0 * spacing ? speck.strength * share * sight.share * max3(kept) : 0.0;
    place = vec4(seen, speck.seed);
    shape = vec4(streak, pixels, strength);
    light = vec4(white * kept / max(max3(kept), 1e-9), float(is_bubbles));
}
