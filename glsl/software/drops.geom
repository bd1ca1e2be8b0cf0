// All of a drop's cells from one point.
#include "methods/traced/drops.glsl"

layout(points) in;
layout(points, max_vertices = 64) out;  // DROP_REACH cubed; GLSL 3.30 wants a literal here
in vec3 particle[];

void main() {
    float radius = drop_radius(particle[0], field_at(particle[0]));
    for (int n = 0; n < DROP_REACH * DROP_REACH * DROP_REACH && radius > 0.0; n++) {
        if (!offer_drop(particle[0], radius, n)) continue;
        EmitVertex();
        EndPrimitive();
    }
}
