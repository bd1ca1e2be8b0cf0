// What methods/two_sided.frag comes to where the refracted ray meets a solid before it can leave the liquid.
#define GENTLE
#include "shading/liquid.glsl"

void transmit(inout Path path, Front front) {
    Hit hit = hit_solids(front.point, front.refracted);
    float t = min(hit.t, FLOOR_RADIUS * scene_scale);
    vec3 point = front.point + t * front.refracted;
    cross_liquid(path, front.point, front.refracted, t);
    hit.t = 0.0;
    land(path, path.throughput, radiance_of(hit, point, front.refracted, path.travelled + t), path.travelled + t);
}
