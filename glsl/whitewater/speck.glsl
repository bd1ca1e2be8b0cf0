// One speck of whitewater, read from the sheets that hold them all.
#include "whitewater/lighting.glsl"

uniform sampler2D specks, speck_motions;

// In spacings above the surface. A speck is foam between the inner two, and bubbles or spray past the outer.
const vec2 SINKING = vec2(-1.6, -0.7), FLYING = vec2(0.8, 1.5);
const vec2 LEVEL_ENOUGH = vec2(0.25, 0.65);  // the normal's y; on a steeper face, air is not at rest as a layer

struct Speck {
    vec3 point;
    float strength;
    vec3 velocity;
    float seed;
    vec3 outward;
    float height;  // in spacings
    float afloat, sunk;  // the shares of it that are foam and bubbles; the rest is spray
};

Speck speck_at(ivec2 texel) {
    vec4 stored = texelFetch(specks, texel, 0), motion = texelFetch(speck_motions, texel, 0);
    take_for_front(stored.xyz, vec3(0));
    vec4 sampled = field_at(stored.xyz);
    float height = stored.xyz == clamp(stored.xyz, field_low, field_high) ? sampled.w / spacing : FLYING.y;
    vec3 outward = normalize_or(sampled.xyz, vec3(0, 1, 0));
    float sunk = 1.0 - ramp(SINKING, height);
    float borne = saturate(-liquid_distance(stored.xyz - (height + 1.5) * spacing * outward) / spacing);
    float afloat = (1.0 - sunk) * (1.0 - ramp(FLYING, height)) * ramp(LEVEL_ENOUGH, outward.y) * borne;
    return Speck(stored.xyz, stored.w, motion.xyz, motion.w, outward, height, afloat, sunk);
}
