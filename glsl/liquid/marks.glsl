// How liquid/resolve.glsl's `bounds` holds the outline.
const vec2 OUTLINE = vec2(0.3, 0.62);  // values of w between which a pixel is partly covered
