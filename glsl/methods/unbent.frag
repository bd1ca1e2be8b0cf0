// No refraction: the background, tinted.
#define SAMPLES_SCREEN
#include "shading/liquid.glsl"

void transmit(inout Path path, Front front) {
    cross_liquid(path, front.point, front.incident, thickness_behind(front));
    end_on_screen(path, PIXEL_UV);
}
