// The reference: a Whitted ray tree through the liquid's 3D surface. It reads no screen-space buffer.
// At each boundary the stronger branch goes on and the weaker waits, so the image has no noise.
#define DROPS
#include "shading/inspect.glsl"
#include "liquid/march.glsl"
#include "liquid/medium.glsl"
#include "liquid/ripples.glsl"
#include "stage/scene.glsl"

in vec2 uv;
out vec4 result;  // radiance; 1 if the eye sees liquid here

const int MOST_LEGS = 48;
const int MOST_WAITING = 4;
const float NEGLIGIBLE = 0.004;  // a weaker branch takes the sky's colour in its direction, untraced

struct Ray {
    vec3 origin;
    vec3 direction;
    vec3 throughput;
    float travelled;
    float inside;  // 1 or 0: zink cannot compile an array of booleans
};

void main() {
    vec3 primary = normalize(view_ray(PIXEL_UV + jitter));
    bool submerged = eye == clamp(eye, field_low, field_high) && surface_at(eye).w < 0.0;
    Ray ray = Ray(eye, primary, vec3(1), 0.0, float(submerged));
    Ray waiting[MOST_WAITING];
    int waiting_count = 0;
    Path path = Path(vec3(0), vec3(1), glow_under(vec3(0, 1, 0)), 0.0);
    float first_t = 0.0, sees_liquid = submerged ? 1.0 : 0.0;
    bool strongest = true;
    record(eye);

    for (int leg = 0; leg < MOST_LEGS; leg++) {
        bool inside = ray.inside > 0.5;
        Hit hit = hit_solids(ray.origin, ray.direction);
        Crossing crossing = next_crossing(ray.origin, ray.direction, hit.t, inside);
        float t = min(hit.t, crossing.t);
        if (leg == 0) first_t = t;
        if (strongest) record(ray.origin + ray.direction * (t < FAR ? t : 2.0 * scene_scale));
        path.throughput = ray.throughput;
        if (inside) cross_liquid(path, ray.origin, ray.direction, t);

        if (crossing.t >= hit.t) {
            path.radiance += path.throughput * radiance_of(hit, ray.origin, ray.direction, ray.travelled);
            strongest = false;
            ray.throughput = vec3(0);
            if (waiting_count == 0) break;
            ray = waiting[--waiting_count];
            continue;
        }
        if (leg == 0 && !submerged) {
            sees_liquid = 1.0;
            path.glow = glow_under(crossing.normal);
        }
        vec3 point = ray.origin + t * ray.direction;
        vec3 normal = rippled(crossing.normal, point, ray.direction, footprint(ray.travelled + t));
        Split split = split_ray(ray.direction, inside ? -normal : normal, inside ? ior : 1.0 / ior);
        vec3 within = clear_of_surface(point, crossing.normal, true);
        vec3 without = clear_of_surface(point, crossing.normal, false);
        Ray reflected = Ray(inside ? within : without, split.reflected,
                            path.throughput * split.reflectance, ray.travelled + t, ray.inside);
        Ray refracted = Ray(inside ? without : within, split.refracted,
                            path.throughput * (1.0 - split.reflectance), ray.travelled + t, 1.0 - ray.inside);
        Ray weaker = reflected;
        ray = refracted;
        if (split.reflectance > 0.5) {
            weaker = refracted;
            ray = reflected;
        }
        if (max3(weaker.throughput) > NEGLIGIBLE && waiting_count < MOST_WAITING) waiting[waiting_count++] = weaker;
        else path.radiance += weaker.throughput * sky(weaker.direction);
    }

    // Whatever is still on its way is trapped by total reflection; the room's mean light is the best guess.
    vec3 unfinished = ray.throughput;
    for (int i = 0; i < MOST_WAITING; i++) unfinished += i < waiting_count ? waiting[i].throughput : vec3(0);
    path.radiance += unfinished * ambient_terms[3];
    result = RESULT(vec4(behind_glass(path.radiance, primary, first_t), sees_liquid));
}
