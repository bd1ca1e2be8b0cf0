// Refraction at the front and at the back (Imai et al. 2014): the ray crosses the liquid to its exit, bends there, and
// sees what lies beyond. Beyond the paper, with `bounces`, what the exit reflects goes round again.
#include "methods/leg.glsl"

#ifdef BOUNCES_OFF
const int MOST_LEGS = 1;
#else
const int MOST_LEGS = LONGEST_CHAIN;
#endif

void transmit(inout Path path, Front front) {
    vec3 point = front.point, direction = front.refracted;
    for (int number = 1; number <= MOST_LEGS; number++) {
        Leg leg = cross_to_exit(path, front, point, direction, number == 1, number > 1);
        bool goes_on = number < MOST_LEGS && is_worth_following(leg);
        branch_off(path, goes_on ? 1.0 - leg.split.reflectance : 1.0, leg, !goes_on);
        if (!goes_on) break;
        point = leg.end;
        direction = leg.split.reflected;
    }
}
