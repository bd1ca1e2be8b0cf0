// One sprite per photon, on the floor's half of the map or on the obstacles'. Where photons have spread
// apart, sprites grow to match, or the gaps between them would show as a pattern.
#include "lib/volume.glsl"

uniform sampler2D landings;
uniform sampler2D powers;
flat out vec3 power;
flat out vec3 center_and_spread;  // in texels

const float WIDEST_SPREAD = 3.0;

float texels_to_neighbour(ivec2 texel, vec4 landing) {
    ivec2 size = textureSize(landings, 0);
    vec4 other = texelFetch(landings, clamp(texel, ivec2(0), size - 1), 0);
    return other.z == landing.z ? length((other.xy - landing.xy) * vec2(size)) : WIDEST_SPREAD;
}

// The nearer neighbour counts, so that the edge of a shadow is not taken for a spread.
float spread_along(ivec2 axis, ivec2 texel, vec4 landing) {
    return min(texels_to_neighbour(texel + axis, landing), texels_to_neighbour(texel - axis, landing));
}

void main() {
    vec2 size = vec2(textureSize(landings, 0));
    ivec2 texel = ivec2(divide(float(gl_VertexID), size.x).yx);
    vec4 landing = texelFetch(landings, texel, 0);
    float apart = max(spread_along(ivec2(1, 0), texel, landing), spread_along(ivec2(0, 1), texel, landing));
    float spread = clamp(apart, 1.0, WIDEST_SPREAD);
    vec2 center = (landing.xy + vec2(landing.z - 1.0, 0.0)) * size;
    power = texelFetch(powers, texel, 0).rgb / (spread * spread);
    center_and_spread = vec3(center, spread);
    bool landed = landing.z > 0.0 && all(lessThan(abs(landing.xy - 0.5), 0.5 - 1.5 * spread / size));
    gl_Position = landed ? vec4(center / size * vec2(1, 2) - 1.0, 0.0, 1.0) : vec4(2, 2, 2, 1);
    gl_PointSize = 3.0 * spread;
}
