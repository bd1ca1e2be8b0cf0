// As methods/two_sided.frag; but a ray that has left the liquid can enter it again.
#include "methods/entry_search.glsl"
#include "methods/leg.glsl"

#ifdef BOUNCES_OFF
const int MOST_LEGS = 2;
#else
const int MOST_LEGS = LONGEST_CHAIN;
#endif
const float MOSTLY_REFLECTED = 0.5;  // what little then leaves is not followed into another body

void transmit(inout Path path, Front front) {
    vec3 point = front.point, direction = front.refracted;
    bool is_reflected = false;
    for (int number = 1; number <= MOST_LEGS; number++) {
        Leg leg = cross_to_exit(path, front, point, direction, number == 1, is_reflected);
        bool goes_on = number < MOST_LEGS && is_worth_following(leg);
        float seen_share = goes_on ? 1.0 - leg.split.reflectance : 1.0;
        direction = leg.split.reflected;

        bool may_enter = leg.at_free_surface && leg.split.reflectance < MOSTLY_REFLECTED && number < MOST_LEGS;
        Exit entry = find_entry(leg.end, leg.onward, may_enter ? min(leg.beyond.t, field_span(leg.end, leg.onward).y) : 0.0);
        is_reflected = entry.t >= FAR;
        if (!is_reflected) {  // it goes on in the next body, and what that one's surface reflects is seen
            leg.end += entry.t * leg.onward;
            path.travelled += entry.t;
            record(leg.end);
            Split split = split_ray(leg.onward, rippled(entry.normal, leg.end, leg.onward, footprint(path.travelled)), 1.0 / ior);
            leg.onward = split.reflected;
            leg.beyond = look_along(leg.end, leg.onward);
            seen_share = split.reflectance;
            direction = split.refracted;
            goes_on = true;
        }
        branch_off(path, seen_share, leg, !goes_on);
        if (!goes_on) break;
        point = leg.end;
    }
}
