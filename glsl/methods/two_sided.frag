// Refraction at the front and at the back (Imai et al. 2014). Beyond the paper: a ray ends on a solid inside
// the liquid, leaves through a wall with the wall's own normal, and goes on after total internal reflection.
// With LAYERED, a ray that has left the liquid can enter it again.
#include "methods/entry_search.glsl"
#include "shading/liquid.glsl"

const int MOST_LEGS = 4;  // in the liquid; longer chains of reflections only gather the depth buffers' errors
const float FAINT_REFLECTION = 0.12;  // a weaker internal reflection is not followed

// In spacings. A ray inside the liquid looks for its exit no sooner than this; after a reflection, its start is
// less certain.
const float FIRST_PROBE = 1.5, PROBE_AFTER_REFLECTION = 4.0;
const float WET_WALL = 0.5;  // spacings; a wall that is nearer than this to the liquid bounds it
// Where `mirror_entry` acts. Each pair is where that begins and ends.
const vec2 FACING = vec2(0.45, 0.7);      // the cosine of incidence; above it, a pixel is not at an outline
const vec2 CURVED = vec2(0.01, 0.025);    // radians per spacing; a flat face has none
const vec2 TRULY_STEEPER = vec2(0.2, 0.4);  // a loss of cosine that noise does not explain

// Near an outline a ray leaves almost at the critical angle, so any noise in the back normal would flip it
// to total reflection and speckle the edge. There the ray leaves no more steeply than it came in, as it
// would from any round body.
vec3 mirror_entry(vec3 outward, Front front) {
    float cos_entry = -dot(front.refracted, front.normal), cos_exit = dot(front.refracted, outward);
    float at_outline = 1.0 - ramp(FACING, -dot(front.incident, front.normal));
    float curvature = front.turn * spacing / footprint(front.depth);
    at_outline *= ramp(CURVED, curvature);
    float nearly = 1.0 - ramp(TRULY_STEEPER, cos_entry - cos_exit);
    float wanted = min(max(cos_exit, mix(cos_exit, cos_entry, at_outline * nearly)), 1.0);
    vec3 sideways = normalize_or(outward - cos_exit * front.refracted, vec3(0));
    return wanted * front.refracted + sqrt(1.0 - wanted * wanted) * sideways;
}

void transmit(inout Path path, Front front) {
    vec3 point = front.point, direction = front.refracted;
    float shortest_probe = FIRST_PROBE * spacing;
    for (int leg = 1; leg <= MOST_LEGS; leg++) {
        Hit hit = hit_solids(point, direction);
        float to_wall = max(field_span(point, direction).y, 0.0);
        float to_end = min(hit.t, to_wall), dryness_at_end = rough_distance(point + to_end * direction);
        Exit exit = find_exit(point, direction, to_end, dryness_at_end > 0.0, shortest_probe);
        bool on_solid = exit.t >= FAR && hit.t <= to_wall + FLUSH * spacing;
        float t = on_solid ? hit.t : min(exit.t, to_wall);
        point += t * direction;
        cross_liquid(path, t);
        path.travelled += t;
        record(point);

        vec3 outward = exit.t < FAR ? exit.normal : wall_normal(point);
        if (leg == 1 && exit.t < FAR && front.depth > 0.0) outward = mirror_entry(outward, front);
        // A ray that gets to a dry wall left the liquid somewhere that screen space cannot see.
        bool at_boundary = exit.t < FAR || (!on_solid && dryness_at_end < WET_WALL * spacing);
        Split split = split_ray(direction, -outward, at_boundary ? ior : 1.0);
        vec3 onward = at_boundary ? split.refracted : direction;
        hit.t = 0.0;
        if (!on_solid) hit = hit_solids(point, onward);
        bool stays = split.reflectance > FAINT_REFLECTION && leg < MOST_LEGS;
        float share = stays ? 1.0 - split.reflectance : 1.0;
        shortest_probe = PROBE_AFTER_REFLECTION * spacing;

#ifdef LAYERED
        bool may_enter = exit.t < FAR && split.reflectance < 0.5 && leg < MOST_LEGS;
        Exit entry = find_entry(point, onward, may_enter ? min(hit.t, field_span(point, onward).y) : 0.0);
        if (entry.t < FAR) {
            point += entry.t * onward;
            path.travelled += entry.t;
            record(point);
            split = split_ray(onward, entry.normal, 1.0 / ior);
            onward = split.reflected;
            hit = hit_solids(point, onward);
            share = split.reflectance;
            split.reflected = split.refracted;  // the part that goes on in the liquid
            shortest_probe = FIRST_PROBE * spacing;
            stays = true;
        }
#endif
        path.radiance += path.throughput * share * radiance_of(hit, point, onward, path.travelled);
        if (!stays) {
            if (!on_solid) record(point + onward * min(hit.t, 2.0 * scene_scale));
            break;
        }
        path.throughput *= 1.0 - share;
        direction = split.reflected;
    }
}
