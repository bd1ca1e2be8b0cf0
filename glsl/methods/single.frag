// Snell's law at the front surface; the ray then goes straight on to whatever it hits.
#include "shading/liquid.glsl"

void transmit(inout Path path, Front front) {
    Hit hit = hit_solids(front.point, front.refracted);
    cross_liquid(path, min(hit.t, textureLod(thickness_map, front.uv, 0.0).r));
    record(front.point + front.refracted * min(hit.t, 2.0 * scene_scale));
    path.radiance += path.throughput * radiance_of(hit, front.point, front.refracted, path.travelled);
}
