// What the channels of liquid/resolve.frag's `bounds` mean.
const vec2 OUTLINE = vec2(0.3, 0.62);  // values of w between which a pixel is partly covered
// Marks a texel whose ray stays in the liquid to the floor. It scales x, y and z alike, so it changes no ratio.
const float TO_FLOOR = 1.001;
