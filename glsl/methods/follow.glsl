// One ray taken through the media, in and out of any number of bodies, by the stronger branch at each boundary. Of the
// weaker branches, the strongest is traced to the solids, and the rest see the sky. From glass on, the ray tree takes it.
#include "methods/drop_haze.glsl"
#include "shading/sight.glsl"

#ifdef SPLITS_AT_PHASES
const int MOST_LEGS = 16;
#else
const int MOST_LEGS = 10;
#endif
const float CLEARANCE = 0.03;  // spacings along the ray, from one boundary to the start of the search for the next

struct Branch {
    vec3 origin;
    vec3 direction;
    vec3 throughput;
    float travelled;
    vec2 veil;
};

// Adds to the path all that the ray sees. For its first `skipped` metres it meets solids, but no liquid's surface.
void follow(inout Path path, vec3 point, vec3 direction, Medium medium, float skipped) {
    Branch kept = Branch(point, direction, vec3(0), 0.0, veil);
    Hit hit;
    Boundary boundary;
    int legs = 0;
    do {
        hit = hit_solids(point, direction);
        leave_if_near_glass(point, direction, hit.t);
        skipped = min(skipped, hit.t);
        point += skipped * direction;
        hit.t = hit.t < FAR ? hit.t - skipped : FAR;
        boundary = next_boundary(point, direction, hit.t, medium, skipped);
        float t = clamp(boundary.t, 0.0, hit.t);
        cross_medium(path, medium, point, direction, t);
        if (!in_liquid(medium)) cross_drops(path, point, direction, t);
        if (boundary.t >= hit.t || !boundary.is_free) break;
        point += t * direction;
        path.travelled += t;
        record(point);

        vec3 normal = rippled_normal(boundary, medium, point, direction, footprint(path.travelled));
        Sides sides = sides_of(boundary, medium, point);
        Split split = split_at(boundary, direction, normal, sides);
        bool is_metal = sides.mirror > 0.0, crosses = split.reflectance <= 0.5 && !is_metal;
        float lost = crosses ? split.reflectance : 1.0 - split.reflectance;
        // A reflection that stays in the liquid is taken to cross as much again, as it would in a slab or a ball.
        Path side = Path(vec3(0), (is_metal ? 0.0 : lost) * path.throughput, path.glow, path.travelled);
        cross_liquid(side, in_liquid(medium) && crosses ? clamp(field_span(point, split.reflected).y, 0.0, t) : 0.0);
        if (in_liquid(crosses ? medium : boundary.beyond)) cross_untraced(side, point, crosses ? split.reflected : split.refracted);
        path.radiance += side.radiance;
        Branch weaker = Branch(point, crosses ? split.reflected : split.refracted, side.throughput, path.travelled, veil);
        if (weaker.throughput.g > kept.throughput.g) {
            Branch displaced = kept;
            kept = weaker;
            weaker = displaced;
        }
        path.radiance += weaker.throughput * sky(weaker.direction);
        path.throughput *= 1.0 - lost;
        direction = crosses ? split.refracted : split.reflected;
#ifdef SPLITS_AT_PHASES  // only its place tells which phase a ray is in
        if (!is_surface(boundary, medium)) point += crosses ? boundary.across : boundary.back;
#endif
        if (crosses) medium = boundary.beyond;
        skipped = CLEARANCE * spacing;
    } while (++legs < MOST_LEGS);

    record(point + direction * min(boundary.is_free ? hit.t : boundary.t, 2.0 * scene_scale));
    if (!boundary.is_free) {
        Ray ray = ray_in(medium, point, direction, path.throughput, path.travelled);
        branch(path, ray, boundary);
        put_aside(path, ray, 0.0);
    } else if (legs < MOST_LEGS) {
        see(path, path.throughput, hit, point, direction, path.travelled);
    } else {  // it is trapped by total reflection; the room's mean light is the best guess
        path.radiance += path.throughput * ambient_terms[3];
    }
    veil = kept.veil;
    fanning = vec2(0);
    see(path, kept.throughput, hit_any(kept.origin, kept.direction), kept.origin, kept.direction, kept.travelled);
}
