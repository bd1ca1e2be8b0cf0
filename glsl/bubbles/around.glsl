// The light round a ball, which is too small to be worth another ray.
#include "stage/open_view.glsl"
#include "whitewater/lighting.glsl"

// The share that comes through the liquid.
vec3 through_liquid(vec3 point, vec3 direction) {
    float metres = liquid_along(point, direction, FAR);
    Optics optics = optics_at(point);
    vec3 absorption = optics.absorption + dye_at(point);
    return exp(-min(loss_of_sunlight(absorption, absorption + optics.scattering) * metres, 60.0));
}
