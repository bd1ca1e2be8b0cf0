// Lays each speck that is foam on the surface, as a disc, and lights it.
#include "whitewater/speck.glsl"

layout(location = 0) out vec4 place;   // centre, seed
layout(location = 1) out vec4 shape;   // normal, strength
layout(location = 2) out vec4 light;   // radiance; the share that shows through the liquid in front

const float ALBEDO = 0.9;

void main() {
    Speck speck = speck_at(ivec2(gl_FragCoord.xy));
    vec3 point = speck.point - speck.outward * spacing * clamp(speck.height, SINKING.x, FLYING.y);
    vec3 normal = normalize_or(field_at(point).xyz, speck.outward);
    vec3 kept = transmittance(liquid_along(point, normalize_or(eye - point, normal), distance(point, eye)));
    // Light goes through foam as well as off it, so the side that faces away from the sun is not dark.
    float facing_sun = 0.25 + 0.65 * abs(dot(normal, sun_direction));
    vec3 sky_light = mix(ambient(normal), ambient(vec3(0, 1, 0)), 0.5);
    vec3 white = ALBEDO * (sky_light + facing_sun * sunlight_at(point + 0.3 * spacing * normal));
    place = vec4(point, speck.seed);
    shape = vec4(normal, speck.afloat * speck.strength);
    light = vec4(white * kept / max(max3(kept), 1e-9), max3(kept));
}
