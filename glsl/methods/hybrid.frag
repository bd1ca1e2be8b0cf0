// The front surface comes from screen space, and all that lies beyond it from the 3D field.
#define THROUGH_FIELD
#include "shading/liquid.glsl"
#include "methods/follow.glsl"

void transmit(inout Path path, Front front) {
    follow(path, front.point, front.refracted, medium_of(true), CLEARANCE * spacing);
}
