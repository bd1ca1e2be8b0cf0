// Snell's law at the front surface; the ray then goes straight on to whatever it hits.
#include "shading/liquid.glsl"

void transmit(inout Path path, Front front) {
    Hit hit = look_along(front.point, front.refracted);
    cross_liquid(path, front.point, front.refracted, thickness_along_refracted(front, hit.t));
    record(front.point + front.refracted * min(hit.t, 2.0 * scene_scale));
    end_on(path, 1.0, hit, front.point, front.refracted);
}
