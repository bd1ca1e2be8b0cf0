// Refraction at the front and at the back (Imai et al. 2014). Each of these is beyond the paper, and has its
// option: a ray ends on a solid inside the liquid (lookup), leaves through a wall with the wall's own normal
// (walls), and goes on after an internal reflection (bounces).
// With LAYERED, a ray that has left the liquid can enter it again.
#include "methods/entry_search.glsl"
#include "shading/liquid.glsl"

// In the liquid. Longer chains of reflections only gather the depth buffers' errors.
#if !defined(BOUNCES_OFF)
const int MOST_LEGS = 4;
#elif defined(LAYERED)
const int MOST_LEGS = 2;
#else
const int MOST_LEGS = 1;
#endif
const float FAINT_REFLECTION = 0.12;  // a weaker internal reflection is not followed

const float MOSTLY_REFLECTED = 0.5;   // what little then leaves is not followed into another body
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

// Where the buffers are too coarse, as settle_on_field does for the front.
void settle_exit(inout vec3 normal, inout vec3 point, vec3 direction, float need) {
    vec4 sampled = field_at(point);
    for (int i = 0; i < 2; i++) {
        point -= need * direction * clamp(sampled.w / max(dot(sampled.xyz, direction), 0.3) / spacing, -1.5, 1.5) * spacing;
        sampled = field_at(point);
    }
    float trust = need * (1.0 - smoothstep(0.3, 0.6, abs(sampled.w) / spacing));
    normal = normalize_or(mix(normal, normalize_or(sampled.xyz, normal), trust), normal);
}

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

Exit exit_of_leg(int leg, vec3 point, vec3 direction, float t_end, End end, float shortest_probe) {
#ifdef BRACKET_PAPER  // it knows only rays that go away from the eye
    if (leg == 1) return find_exit_as_published(point, direction, t_end);
#endif
    return find_exit(point, direction, t_end, end.dryness > 0.0, shortest_probe);
}

void transmit(inout Path path, Front front) {
    vec3 point = front.point, direction = front.refracted;
    float shortest_probe = FIRST_PROBE * spacing;
    for (int leg = 1; leg <= MOST_LEGS; leg++) {
        Hit hit = look_along(point, direction);
        End end = end_of_leg(point, direction, hit.t);
        Exit exit = exit_of_leg(leg, point, direction, min(hit.t, end.to_wall), end, shortest_probe);
        bool on_solid = exit.t >= FAR && hit.t <= end.to_wall + FLUSH * spacing;
        float t = on_solid ? hit.t : min(exit.t, end.to_wall);
        cross_liquid(path, point, direction, t);
        point += t * direction;
        path.travelled += t;
        record(point);

#ifdef FITTED
        if (exit.t < FAR) settle_exit(exit.normal, point, direction, ramp(FAST_TURN, front.turn));
#endif
        vec3 outward = exit.t < FAR ? rippled(exit.normal, point, direction, footprint(path.travelled)) : wall_normal(point);
#ifndef MIRROR_ENTRY_OFF
        if (leg == 1 && exit.t < FAR && front.depth > 0.0) outward = mirror_entry(outward, front);
#endif
        // A ray that gets to a dry wall left the liquid somewhere that screen space cannot see.
        bool at_boundary = exit.t < FAR || (!on_solid && end.dryness < WET_WALL * spacing);
        Split split = split_ray(direction, -outward, at_boundary ? ior : 1.0);
        vec3 onward = at_boundary ? split.refracted : direction;
        hit.t = 0.0;
        if (!on_solid) hit = look_along(point, onward);
#ifdef BOUNCES_OFF  // a ray that is totally reflected goes straight on to what it sees
        bool stays = false;
#else
        bool stays = split.reflectance > FAINT_REFLECTION && leg < MOST_LEGS;
#endif
        float share = stays ? 1.0 - split.reflectance : 1.0;
        shortest_probe = PROBE_AFTER_REFLECTION * spacing;

#ifdef LAYERED
        bool may_enter = exit.t < FAR && split.reflectance < MOSTLY_REFLECTED && leg < MOST_LEGS;
        Exit entry = find_entry(point, onward, may_enter ? min(hit.t, field_span(point, onward).y) : 0.0);
        if (entry.t < FAR) {
            point += entry.t * onward;
            path.travelled += entry.t;
            record(point);
            split = split_ray(onward, rippled(entry.normal, point, onward, footprint(path.travelled)), 1.0 / ior);
            onward = split.reflected;
            hit = look_along(point, onward);
            share = split.reflectance;
            split.reflected = split.refracted;  // the part that goes on in the liquid
            shortest_probe = FIRST_PROBE * spacing;
            stays = true;
        }
#endif
        end_on(path, share, hit, point, onward);
        if (!stays) {
            if (!on_solid) record(point + onward * min(hit.t, 2.0 * scene_scale));
            break;
        }
        path.throughput *= 1.0 - share;
        direction = split.reflected;
    }
}
