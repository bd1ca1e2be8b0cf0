// What the narrow phase needs to know of the warped scene. It does the lighting, once per pixel.
#include "methods/two_phase/packing.glsl"

uniform int solid_index;
uniform float spacing;
uniform bool keeps_foreground;
in vec3 world_point;
in vec3 world_normal;
in float beyond_surface;
out vec4 point_and_solid;  // the solid's index plus 2; 1 for the floor; 0 for nothing

void main() {
    if (beyond_surface < -spacing && !keeps_foreground) discard;  // a little is kept for the crests of waves
    point_and_solid = vec4(world_point, pack_solid(solid_index + 2, world_normal));
}
