// How a photon's power is spread over the map: a B-spline, whose weights sum to 1 wherever it falls, so an even spread
// of photons is even light. It is quadratic; or for a layer, whose texels are large and blur enough, linear.
const float KERNEL_REACH = LOOK_IS_LAYER ? 1.0 : 1.5;  // texels

// Along each axis, so many texels from its centre.
vec2 kernel_at(vec2 offset) {
    vec2 outer = max(KERNEL_REACH - offset, 0.0);
    return LOOK_IS_LAYER ? outer : mix(0.5 * outer * outer, 0.75 - offset * offset, lessThan(offset, vec2(0.5)));
}
