// One straight leg of a ray through the liquid, to the exit that Imai et al.'s search finds. Each of these is beyond
// the paper, and has its option: it ends on a solid inside the liquid (lookup), and it leaves through a wall with the
// wall's own normal (walls).
#include "methods/exit_search.glsl"
#include "methods/mirror_entry.glsl"

const int LONGEST_CHAIN = LOOK_LONGEST_CHAIN;
const float FAINT_REFLECTION = 0.12;  // a weaker internal reflection is not followed
// In spacings. A ray inside the liquid looks for its exit no sooner than this; after a reflection, its start is
// less certain.
const float FIRST_PROBE = 1.5, PROBE_AFTER_REFLECTION = 4.0;
const float WET_WALL = 0.5;  // spacings; a wall that is nearer than this to the liquid bounds it

// How a leg through the liquid would end if no free surface came first.
struct End {
    float to_wall;
    float dryness;  // metres outside the liquid, at the wall or at a solid before it
};

End end_of_leg(vec3 point, vec3 direction, float to_solid) {
#ifdef WALLS_SPLATS  // the spheres stand out beyond the box
    return End(max(box_span(point, reciprocal(direction), field_low - spacing, field_high + spacing).y, 0.0), FAR);
#else
    float to_wall = max(field_span(point, direction).y, 0.0);
    return End(to_wall, rough_distance(point + min(to_solid, to_wall) * direction));
#endif
}

Exit exit_of_leg(bool is_first, vec3 point, vec3 direction, float t_end, End end, float shortest_probe) {
#ifdef BRACKET_PAPER  // it knows only rays that go away from the eye
    if (is_first) return find_exit_as_published(point, direction, t_end);
#endif
    return find_exit(point, direction, t_end, end.dryness > 0.0, shortest_probe);
}

struct Leg {
    vec3 end;
    Split split;  // at the end
    vec3 onward;  // the way out
    Hit beyond;   // what lies that way; or the solid that it ended on
    bool on_solid, at_free_surface;
};

// Takes the path along the leg. `is_reflected` if it starts from a reflection inside the liquid.
Leg cross_to_exit(inout Path path, Front front, vec3 point, vec3 direction, bool is_first, bool is_reflected) {
    Hit hit = look_along(point, direction);
    End end = end_of_leg(point, direction, hit.t);
    float shortest_probe = (is_reflected ? PROBE_AFTER_REFLECTION : FIRST_PROBE) * spacing;
    Exit exit = exit_of_leg(is_first, point, direction, min(hit.t, end.to_wall), end, shortest_probe);
    bool is_free = exit.t < FAR, on_solid = !is_free && hit.t <= end.to_wall + FLUSH * spacing;
    float t = on_solid ? hit.t : min(exit.t, end.to_wall);
    cross_liquid(path, point, direction, t);
    point += t * direction;
    path.travelled += t;
    record(point);

#ifdef FITTED  // where the buffers are too coarse
    if (LOOK_FINE_SURFACES && is_free) point += direction * snap_to_field(point, direction, 1.0, 2, vec2(0.3, 1.5), ramp(FAST_TURN, front.turn), exit.normal);
#endif
    vec3 outward = is_free ? rippled(exit.normal, point, direction, footprint(path.travelled)) : wall_normal(point);
#ifndef MIRROR_ENTRY_OFF
    if (is_first && is_free && front.depth > 0.0) outward = mirror_entry(outward, front);
#endif
    // A ray that gets to a dry wall left the liquid somewhere that screen space cannot see.
    bool at_boundary = is_free || (!on_solid && end.dryness < WET_WALL * spacing);
    Split split = split_ray(direction, -outward, at_boundary ? ior : 1.0);
    vec3 onward = at_boundary ? split.refracted : direction;
    hit.t = 0.0;
    if (!on_solid) hit = look_along(point, onward);
    return Leg(point, split, onward, hit, on_solid, is_free);
}

bool is_worth_following(Leg leg) {
#ifdef BOUNCES_OFF  // a ray that is totally reflected goes straight on to what it sees
    return false;
#else
    return leg.split.reflectance > FAINT_REFLECTION;
#endif
}

// This share of the light comes from beyond the leg's end, and the rest from further along the path.
void branch_off(inout Path path, float share, Leg leg, bool is_last) {
    end_on(path, share, leg.beyond, leg.end, leg.onward);
    if (is_last && !leg.on_solid) record(leg.end + leg.onward * min(leg.beyond.t, 2.0 * scene_scale));
    path.throughput *= 1.0 - share;
}
