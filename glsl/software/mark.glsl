// Marks a texel of `bounds` whose ray stays in the liquid to the floor. It scales x, y and z alike, so it changes
// no ratio.
const float TO_FLOOR = 1.001;

// Whether nearly all the texels that a lookup blends are marked.
bool is_marked(vec4 bounds) { return bounds.z > mix(1.0, TO_FLOOR, 0.97); }
