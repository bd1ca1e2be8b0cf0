// Sprites of photons, on the floor's half of the map or on the obstacles'. Where photons have spread apart,
// each grows to match, or the gaps between them would show as a pattern.
// A sprite costs more to set up than to fill. So with GROUPS, one sprite holds a 2x2 group that has landed close
// together; without, each photon of the other groups gets its own.
#include "lib/common.glsl"
#include "gl/volume.glsl"
#include "stage/light/sprite.glsl"
#include "stage/light/traced.glsl"

uniform vec4 traced_area;  // corner and size, in texels; the size is even
flat out vec3 power[PHOTONS_IN_SPRITE];
flat out vec3 center_and_spread[PHOTONS_IN_SPRITE];  // in texels

const float WIDEST_SPREAD = 3.0;
const float WIDEST_GROUP = 8.0;  // texels

vec2 center_of(vec4 landing) { return (landing.xy + vec2(landing.z - 1.0, 0.0)) * photon_map_half_size; }
vec2 member(int i) { return vec2(i & 1, i >> 1) + 0.5; }

float texels_to_neighbour(vec2 texel, vec4 landing) {
    vec4 other = landing_at(texel);
    return other.z == landing.z ? distance(center_of(other), center_of(landing)) : WIDEST_SPREAD;
}

// The nearer neighbour counts, so that the edge of a shadow is not taken for a spread.
float spread_along(vec2 axis, vec2 texel, vec4 landing) {
    return min(texels_to_neighbour(texel + axis, landing), texels_to_neighbour(texel - axis, landing));
}

// The least x and y, and minus the greatest, of a box that also holds this one.
vec4 widened(vec4 box, vec2 center, float reach) { return min(box, vec4(center, -center) - reach); }

bool landed_together(vec2 group) {
    vec4 box = vec4(FAR);
    for (int i = 0; i < 4; i++) {
        vec4 landing = landing_at(group + member(i));
        if (landing.z > 0.0) box = widened(box, center_of(landing), 0.0);
    }
    return all(lessThan(-box.zw - box.xy, vec2(WIDEST_GROUP)));
}

void main() {
    int first = gl_VertexID * PHOTONS_IN_SPRITE;
    vec2 group = traced_area.xy + 2.0 * divide(float(first >> 2), 0.5 * traced_area.z).yx;
    vec4 box = vec4(FAR);
    for (int i = 0; i < PHOTONS_IN_SPRITE; i++) {
        vec2 texel = group + member((first + i) & 3);
        vec4 landing = landing_at(texel);
        float apart = max(spread_along(vec2(1, 0), texel, landing), spread_along(vec2(0, 1), texel, landing));
        float spread = clamp(apart, 1.0, WIDEST_SPREAD);
        bool landed = landing.z > 0.0 && all(lessThan(abs(landing.xy - 0.5), 0.5 - 1.5 * spread / photon_map_half_size));
        power[i] = landed ? power_at(texel).rgb / (spread * spread) : vec3(0);
        center_and_spread[i] = vec3(center_of(landing), spread);
        if (landed) box = widened(box, center_of(landing), 1.5 * spread);
    }
    bool drawn = box.x < FAR && landed_together(group) == (PHOTONS_IN_SPRITE > 1);
    vec2 middle = 0.5 * (box.xy - box.zw), sides = -box.zw - box.xy;
    gl_Position = drawn ? vec4(middle / photon_map_half_size * vec2(1, 2) - 1.0, 0.0, 1.0) : vec4(2, 2, 2, 1);
    gl_PointSize = drawn ? max(sides.x, sides.y) : 1.0;
}
