// The height at which each of a grid of columns first rises out of the liquid; -FAR if it has none.
#include "liquid/march.glsl"
#include "stage/solids.glsl"

in vec2 uv;
out float height;

void main() {
    vec3 foot = mix(field_low, field_high, vec3(uv.x, 0.0, uv.y));
    Crossing top = next_crossing(foot, vec3(0, 1, 0), FAR, true);
    bool has_pool = liquid_distance(foot) < 0.0 && obstacle_distance(foot + vec3(0, top.t, 0)) > spacing;
    height = has_pool ? foot.y + top.t : -FAR;
}
