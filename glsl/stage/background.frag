// The scene without its liquid. With RELIT, also what stage/relight.frag needs to follow the liquid's moving
// shadow and caustics without tracing the scene again.
#define DIRECT_VIEW  // it draws what the eye sees directly, with mirror images that others leave out
#include "stage/scene.glsl"

in vec3 pixel_ray;
layout(location = 0) out vec4 radiance;  // alpha is the liquid's coverage, or the matte
layout(location = 1) out float depth;
#ifdef RELIT
layout(location = 2) out vec4 in_full_sun;  // what the sun would add; its share, plus 2 on the floor, or -1 if unlit
#endif

Glazing glazing;

vec3 seen_under(Light reaching, Hit hit, vec3 direction) {
    return behind_panes(radiance_under(reaching, hit, eye, direction, 0.0), direction, glazing);
}

void main() {
    vec3 direction = normalize(pixel_ray);
    Hit hit = hit_solids(eye, direction);
    Light reaching = light_at(hit, eye, direction);
    glazing = glazing_along(direction, hit.t, true);
    depth = hit.t * dot(direction, camera_axes[2]);
#ifdef RELIT
    vec3 sunless = seen_under(Light(vec3(0), reaching.sky), hit, direction);
    float state = hit.t >= FAR || hit.color.a == 1.0 ? -1.0 : reaching.sun.r + 2.0 * float(hit.color.a == IS_FLOOR);
    in_full_sun = vec4(storable(seen_under(Light(vec3(1), reaching.sky), hit, direction) - sunless), state);
    radiance = vec4(storable(sunless + reaching.sun * in_full_sun.rgb), matte_of(hit, direction));
#else
    radiance = vec4(storable(seen_under(reaching, hit, direction)), matte_of(hit, direction));
#endif
}
