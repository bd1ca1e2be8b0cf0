// What the narrow phase needs to know of the warped scene. It does the lighting, once per pixel.
uniform int solid_index;
uniform float spacing;
uniform bool keeps_foreground;
in vec3 world_point;
in vec3 world_normal;
in float beyond_surface;
layout(location = 0) out vec4 point_and_solid;  // the solid's index plus 2; 1 for the floor; 0 for nothing
layout(location = 1) out vec4 normal;

void main() {
    if (beyond_surface < -spacing && !keeps_foreground) discard;  // a little is kept for the crests of waves
    point_and_solid = vec4(world_point, float(solid_index + 2));
    normal = vec4(world_normal, 0.0);
}
