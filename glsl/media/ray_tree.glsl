// A Whitted ray tree through the media. At each boundary the stronger branch goes on and the weaker waits, so the image
// has no noise.
#include "media/media.glsl"
#include "shading/inspect.glsl"
#include "stage/scene.glsl"

// A weaker branch than NEGLIGIBLE takes the sky's colour in its direction, untraced.
#if !defined(GLASS)
const int TREE_LEGS = 48, MOST_WAITING = 4;
const float NEGLIGIBLE = 0.004;
#elif defined(REFERENCE)
const int TREE_LEGS = 128, MOST_WAITING = 8;
const float NEGLIGIBLE = 0.004;
#else
const int TREE_LEGS = LOOK_TREE_LEGS, MOST_WAITING = LOOK_MOST_WAITING;
const float NEGLIGIBLE = LOOK_NEGLIGIBLE;
#endif

uniform int bends;  // how often the method bends a ray between air and liquid
uniform uvec2 shells_round_eye;  // see stage/glass.glsl

struct Ray {
    vec3 origin;
    vec3 direction;
    vec3 throughput;
    float travelled;
    Medium medium;
#ifndef REFERENCE
    // A method bends a ray only so often between air and liquid. After that, all but glass is taken for the last of the two.
    float seems_wet;
    float bends_left;
#endif
};

Ray ray_in(Medium medium, vec3 origin, vec3 direction, vec3 throughput, float travelled) {
#ifdef REFERENCE
    return Ray(origin, direction, throughput, travelled, medium);
#else
    return Ray(origin, direction, throughput, travelled, medium, medium.wet, float(bends) - medium.wet);
#endif
}

Ray ray_from_eye(vec3 direction) { return ray_in(medium_at(eye, shells_round_eye), eye, direction, vec3(1), 0.0); }

Ray waiting[MOST_WAITING];
float waiting_strength[MOST_WAITING];  // 0 for a free place
vec4 waiting_blurs[MOST_WAITING];       // its `veil` and its `fanning`

void start_tree() {
    for (int i = 0; i < MOST_WAITING; i++) waiting_strength[i] = 0.0;
}

// The place of the strongest ray that waits; or with a sign of -1, of the weakest.
int waiting_place(float sign_) {
    int place = 0;
    float best = sign_ * waiting_strength[0];
    for (int i = 1; i < MOST_WAITING; i++) {
        place = sign_ * waiting_strength[i] > best ? i : place;
        best = max(best, sign_ * waiting_strength[i]);
    }
    return place;
}

void leave_untraced(inout Path path, vec3 throughput, vec3 direction) {
#ifdef GLASS  // many more are left, and the map has no floor in it
    path.radiance += throughput * (open_view(direction, blurs_of_ray().x) + sun_along(direction, blurs_of_ray().y));
#else
    path.radiance += throughput * sky(direction);
#endif
}

// Keeps the ray for later, if it is stronger than the least. If there is no room, the weakest is left untraced.
void put_aside(inout Path path, Ray ray, float least) {
    int place = waiting_place(-1.0);
    float strength = max3(ray.throughput), displaced = waiting_strength[place];
    vec3 throughput = ray.throughput, direction = ray.direction;
    if (strength > max(least, displaced)) {
        throughput = displaced > 0.0 ? waiting[place].throughput : vec3(0);
        direction = displaced > 0.0 ? waiting[place].direction : direction;
        waiting[place] = ray;
        waiting_strength[place] = strength;
#if defined(VEILED) || defined(GLASS)
        waiting_blurs[place] = vec4(veil, fanning);
#endif
    }
    leave_untraced(path, throughput, direction);
}

// False if none waits.
bool take_strongest(inout Ray ray) {
    int place = waiting_place(1.0);
    bool found = waiting_strength[place] > 0.0;
    if (found) ray = waiting[place];
#ifdef VEILED
    if (found) veil = waiting_blurs[place].xy;
#endif
#ifdef GLASS
    if (found) fanning = waiting_blurs[place].zw;
#endif
    waiting_strength[place] = 0.0;
    return found;
}

// Takes the ray this far through its medium.
void cross_medium(inout Path path, inout Ray ray, float metres) {
    path.throughput = ray.throughput;
    path.travelled = ray.travelled;
    cross_medium(path, ray.medium, ray.origin, ray.direction, metres);
    ray.throughput = path.throughput;
}

// Widens the present ray, whose direction changes by so many times any turn of the boundary's normal.
void fan_out(Boundary boundary, float gain, float travelled) {
#ifdef GLASS
    float width = 0.5 * footprint(travelled) + fanning.x * travelled - fanning.y;
    fanning += min(gain * boundary.unevenness.x * max(width, 0.0), WIDEST_FAN - fanning.x) * vec2(1.0, travelled);
    thicken_veil(0.5 * gain * boundary.unevenness.y, travelled);  // the rest of its blur is the map's
#endif
}

// Turns the ray into its stronger branch at the boundary, and puts the other aside.
void branch(inout Path path, inout Ray ray, Boundary boundary) {
    vec3 point = ray.origin + boundary.t * ray.direction;
    ray.travelled += boundary.t;
    vec3 normal = rippled_normal(boundary, ray.medium, point, ray.direction, footprint(ray.travelled));
    Ray reflected = ray, refracted = ray;
    refracted.medium = boundary.beyond;
    Sides sides = sides_of(boundary, ray.medium, point);
#if defined(GLASS) && !defined(REFERENCE)
    float wet = boundary.beyond.wet;
    if (!in_glass(boundary.beyond) && wet != ray.seems_wet && refracted.bends_left-- > 0.0) refracted.seems_wet = wet;
    if (!in_glass(ray.medium) && ray.seems_wet != ray.medium.wet) sides.before = mix(1.0, ior, ray.seems_wet);
    if (!in_glass(boundary.beyond) && refracted.seems_wet != wet) sides.after = mix(1.0, ior, refracted.seems_wet);
#endif
    Split split = split_at(boundary, ray.direction, normal, sides);
    reflected.origin = point + boundary.back;
    reflected.direction = split.reflected;
    reflected.throughput *= split.reflectance;
    refracted.origin = point + boundary.across;
    refracted.direction = split.refracted;
    refracted.throughput *= (1.0 - split.reflectance) * let_through(boundary, sides);
    vec2 gains = vec2(2.0, max(abs(sides.before / sides.after - 1.0), boundary.film.a - 1.0));  // of the weaker, and of the stronger
    Ray weaker = reflected;
    ray = refracted;
    if (split.reflectance > 0.5 || sides.mirror > 0.0) {
        weaker = refracted;
        ray = reflected;
        gains = gains.yx;
    }
#ifdef CLOUDY
    path.throughput = weaker.throughput;
    if (in_liquid(weaker.medium) && max3(weaker.throughput) <= NEGLIGIBLE) cross_untraced(path, weaker.origin, weaker.direction);
    weaker.throughput = path.throughput;
#endif
    vec4 blurs = vec4(veil, fanning);
    fan_out(boundary, gains.x, ray.travelled);
    put_aside(path, weaker, NEGLIGIBLE);
    veil = blurs.xy;
    fanning = blurs.zw;
    fan_out(boundary, gains.y, ray.travelled);
}

// Of the first boundary that `trace_tree` met. If a solid came first, the t is that one's and the normal is zero.
Crossing first_boundary;

// Adds to the path all that the ray sees, and all that those which wait do.
void trace_tree(inout Path path, Ray ray) {
    bool is_first = true, goes_on = true;
    int legs = 0;
    do {
        Hit hit = hit_past_boundary(ray.origin, ray.direction);
        Boundary boundary = next_boundary(ray.origin, ray.direction, hit.t, ray.medium, 0.0);
        bool has_landed = boundary.t >= FAR;
        float t = has_landed ? hit.t : boundary.t;
#ifdef REFERENCE
        if (legs == 0) {
            first_boundary = Crossing(t, has_landed ? vec3(0) : boundary.normal);
            if (!has_landed && in_liquid(boundary.beyond)) path.glow = glow_under(boundary.normal);
        }
#endif
        if (is_first) record(ray.origin + ray.direction * (t < FAR ? t : 2.0 * scene_scale));
        cross_medium(path, ray, max(t, 0.0));
        if (has_landed) {
            is_seen_directly = legs == 0;
            vec3 light = radiance_of(hit, ray.origin, ray.direction, ray.travelled);
            path.radiance += ray.throughput * light;
            see_through_veil(ray.throughput, light, ray.travelled + t);
            goes_on = take_strongest(ray);
            is_first = false;
        } else {
            branch(path, ray, boundary);
        }
    } while (goes_on && ++legs < TREE_LEGS);

    // A ray that is still on its way is trapped by total reflection; the room's mean light is the best guess.
    vec3 unfinished = goes_on ? ray.throughput : vec3(0);
    for (int i = 0; i < MOST_WAITING; i++) unfinished += waiting_strength[i] > 0.0 ? waiting[i].throughput : vec3(0);
    path.radiance += unfinished * ambient_terms[3];
}
