// One instance for each of a drop's cells.
#include "methods/traced/drops.glsl"

in vec3 position;

void main() {
    vec4 sampled = field_at(position);
    float radius = sampled.w < -spacing ? 0.0 : drop_radius(position, sampled);  // most are deep, and stop here
    if (!offer_drop(position, radius, gl_InstanceID) || radius == 0.0) gl_Position = vec4(2, 2, 2, 1);
}
