// One ray marched through the 3D field, in and out of any number of bodies, by the stronger branch at each
// boundary. Of the weaker branches, the strongest is traced to the solids, and the rest see the sky.
#include "liquid/march.glsl"
#include "liquid/medium.glsl"
#include "liquid/ripples.glsl"
#include "methods/drop_haze.glsl"
#include "shading/inspect.glsl"
#include "shading/sight.glsl"

const int MOST_LEGS = 10;
const float CLEARANCE = 0.03;  // spacings along the ray, from one boundary to the start of the search for the next

struct Branch {
    vec3 origin;
    vec3 direction;
    vec3 throughput;
    float travelled;
};

// Adds to the path all that the ray sees. For its first `skipped` metres it meets solids, but no liquid's surface.
void follow(inout Path path, vec3 point, vec3 direction, bool inside, float skipped) {
    Branch kept = Branch(point, direction, vec3(0), 0.0);
    Hit hit;
    int legs = 0;
    do {
        hit = hit_any(point, direction);
        skipped = min(skipped, hit.t);
        point += skipped * direction;
        hit.t = hit.t < FAR ? hit.t - skipped : FAR;
        Crossing crossing = next_crossing(point, direction, hit.t, inside);
        float t = min(hit.t, crossing.t);
        cross_liquid(path, point, direction, inside ? t : 0.0);
        if (!inside) cross_drops(path, point, direction, t);
        if (crossing.t >= hit.t) break;
        point += t * direction;
        path.travelled += t;
        record(point);

        vec3 normal = rippled(crossing.normal, point, direction, footprint(path.travelled));
        Split split = split_ray(direction, inside ? -normal : normal, inside ? ior : 1.0 / ior);
        bool crosses = split.reflectance <= 0.5;
        float lost = min(split.reflectance, 1.0 - split.reflectance);
        // A reflection that stays in the liquid is taken to cross as much again, as it would in a slab or a ball.
        Path side = Path(vec3(0), lost * path.throughput, path.glow, path.travelled);
        cross_liquid(side, inside && crosses ? clamp(field_span(point, split.reflected).y, 0.0, t) : 0.0);
        path.radiance += side.radiance;
        Branch weaker = Branch(point, crosses ? split.reflected : split.refracted, side.throughput, path.travelled);
        if (weaker.throughput.g > kept.throughput.g) {
            Branch displaced = kept;
            kept = weaker;
            weaker = displaced;
        }
        path.radiance += weaker.throughput * sky(weaker.direction);
        path.throughput *= 1.0 - lost;
        direction = crosses ? split.refracted : split.reflected;
        inside = inside != crosses;
        skipped = CLEARANCE * spacing;
    } while (++legs < MOST_LEGS);

    record(point + direction * min(hit.t, 2.0 * scene_scale));
    // What is still on its way is trapped by total reflection; the room's mean light is the best guess.
    if (legs < MOST_LEGS) see(path, path.throughput, hit, point, direction, path.travelled);
    else path.radiance += path.throughput * ambient_terms[3];
    see(path, kept.throughput, hit_any(kept.origin, kept.direction), kept.origin, kept.direction, kept.travelled);
}
