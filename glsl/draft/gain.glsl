// How much brighter a pixel is now than in a backdrop, as displayed.
const float DARKEST = 2.0 / 255.0;

vec3 gain_over(vec3 backdrop, vec3 now) { return (now + DARKEST) / (backdrop + DARKEST); }
