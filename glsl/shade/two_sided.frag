// Refraction at the front and at the back (Imai et al. 2014). Beyond the paper: a ray ends on a solid inside
// the liquid, leaves through a wall with the wall's own normal, and goes on after total internal reflection.
// With LAYERED, a ray that has left the liquid can enter it again.
#include "shade/entry_search.glsl"
#include "shade/liquid.glsl"

#ifdef LAYERED
const int MOST_LEGS = 6;
#else
const int MOST_LEGS = 4;
#endif
const float FAINT_REFLECTION = 0.12;  // a weaker internal reflection is not followed

void transmit(inout Path path, Front front) {
    vec3 point = front.point, direction = front.refracted;
    float shortest_probe = 1.5 * spacing;
    for (int leg = 1; leg <= MOST_LEGS; leg++) {
        Hit hit = hit_solids(point, direction);
        float to_wall = max(field_span(point, direction).y, 0.0);
        Exit exit = find_exit(point, direction, min(hit.t, to_wall), shortest_probe);
        bool on_solid = exit.t >= FAR && hit.t <= to_wall + 0.01 * spacing;
        float t = on_solid ? hit.t : min(exit.t, to_wall);
        point += t * direction;
        cross_liquid(path, t);
        path.travelled += t;
        record(point);

        vec3 outward = exit.t < FAR ? exit.normal : wall_normal(point);
        // A ray that gets to a dry wall left the liquid somewhere that screen space cannot see.
        bool at_boundary = exit.t < FAR || (!on_solid && liquid_distance(point) < 0.5 * spacing);
        Split split = split_ray(direction, -outward, at_boundary ? ior : 1.0);
        vec3 onward = at_boundary ? split.refracted : direction;
        hit.t = 0.0;
        if (!on_solid) hit = hit_solids(point, onward);
        bool stays = split.reflectance > FAINT_REFLECTION && leg < MOST_LEGS;
        float share = stays ? 1.0 - split.reflectance : 1.0;
        shortest_probe = 4.0 * spacing;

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
            shortest_probe = 1.5 * spacing;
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
