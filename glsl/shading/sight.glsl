// What a method's rays meet, and what they see there. A ray that meets glass is put aside, and is traced on through the
// media once the method is done. So glass adds no case to a method. The papers' recipes draw their liquid over the glass.
#include "media/ray_tree.glsl"

// For draft/part.frag: how much of the pixel's light came from where its rays ended; the share of the strongest ray, and
// the length of its way.
float landed_light = 0.0;
vec2 strongest_landing = vec2(0);

void land(inout Path path, vec3 share, vec3 radiance, float travelled) {
    path.radiance += share * radiance;
    see_through_veil(share, radiance, travelled);
    landed_light += dot(share, radiance);
    if (max3(share) > strongest_landing.x) strongest_landing = vec2(max3(share), travelled);
}

// In the pass for the pixels that see no glass. The next pass draws those that it leaves.
void leave_if_near_glass(vec3 origin, vec3 direction, float t_max) {
#ifdef SHORT_OF_GLASS
    if (comes_near_glass(origin, direction, t_max)) discard;
#endif
}

// Glass, if it comes before that hit.
Hit or_glass(Hit hit, vec3 origin, vec3 direction) {
#if defined(GLASS) && !defined(WALLS_SPLATS)
    float t = hit_glass(origin, direction, hit.t - TOUCHING * scene_scale).t;
    if (t < FAR) hit = plain_hit(t, -direction, vec4(0, 0, 0, IS_GLASS), 1.0);
#endif
    leave_if_near_glass(origin, direction, hit.t);
    return hit;
}

// The first solid along a ray, be it opaque or glass.
Hit hit_any(vec3 origin, vec3 direction) { return or_glass(hit_solids(origin, direction), origin, direction); }

// Adds to the path this share of the light that comes back along a ray from what it hits.
void see(inout Path path, vec3 share, Hit hit, vec3 origin, vec3 direction, float travelled) {
#if defined(GLASS) && !defined(WALLS_SPLATS)
    if (hit.color.a == IS_GLASS) {
        vec3 short_of_it = origin + (hit.t - 0.5 * GLASS_CLEARANCE * scene_scale) * direction;
        put_aside(path, ray_in(medium_at(short_of_it, uvec2(0)), short_of_it, direction, share, travelled + hit.t), 0.0);
        return;
    }
#endif
    land(path, share, radiance_of(hit, origin, direction, travelled), travelled + min(hit.t, FLOOR_RADIUS * scene_scale));
}
