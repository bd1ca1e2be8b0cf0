// Which pixels look through the pool's surface. The others (walls, drops, streams, total reflection) are
// beyond Liu et al.'s method, and are drawn as `two-sided`, unless the fallback is off.
#include "methods/two_phase/warp.glsl"
#include "stage/background.glsl"
#include "liquid/buffers.glsl"
#include "liquid/field.glsl"
#include "lib/optics.glsl"

const float LEAST_UPRIGHT = 0.8;  // a steeper normal belongs to a splash
const float WAVE_HEIGHT = 5.0;    // spacings
const float NEARLY_TOTAL = 0.9;   // reflectance

vec4 warped_at(vec2 at) { return texelFetch(broad_phase_map, ivec2(clamp(at, 0.0, 0.99999) * image_size) + ivec2(0, 1), 0); }

struct Pool {
    bool applies;
    vec3 point;
    vec3 normal;  // towards the eye
    Split split;
};

// `front` is the normal and the depth of the pixel's first liquid.
Pool pool_surface(vec2 at, vec4 front) {
    bool submerged = front.w == 0.0;
    vec4 surface = front;
#ifdef SUBMERGED
    if (submerged) surface = textureLod(back_surface, at, 0.0);
#endif
    vec3 normal = normalize_or(surface.xyz, vec3(0)), incident = normalize(view_ray(at));
    Pool pool;
    pool.point = eye + surface.w * view_ray(at);
    pool.normal = submerged ? -normal : normal;
    pool.split = split_ray(incident, pool.normal, submerged ? ior_of_pool : 1.0 / ior_of_pool);
#ifdef FALLBACK_OFF
    pool.applies = !submerged || (normal.y > 0.0 && surface.w < solid_depth_at(at));
#else
    float water_level = level();
    bool near_level = abs(pool.point.y - water_level) < WAVE_HEIGHT * spacing && submerged == (eye.y < water_level);
    bool in_view = pool.point == clamp(pool.point, field_low, field_high)
                && surface.w < solid_depth_at(at);
    // From above, the warped scene ends at the glass.
    bool has_scene = submerged || warped_at(at).w > 0.0;
    pool.applies = normal.y > LEAST_UPRIGHT && near_level && in_view && has_scene && pool.split.reflectance < NEARLY_TOTAL;
#endif
    return pool;
}
