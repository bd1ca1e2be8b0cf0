// The light round a ball, which is too small to be worth another ray.
#include "whitewater/lighting.glsl"

uniform vec3 floor_color;

// Of the map or the ground, blurred over so many radians.
vec3 open_view(vec3 direction, float blur) {
    vec3 ground = floor_color * (ambient(vec3(0, 1, 0)) + sun_color * sun_direction.y);
    return mix(map_along(direction, blur), ground, floor_visible ? saturate(0.5 - direction.y / (0.1 + blur)) : 0.0);
}

// The share of it that comes through the liquid.
vec3 through_liquid(vec3 point, vec3 direction) {
    float metres = liquid_along(point, direction, FAR);
    Optics optics = optics_at(point);
    vec3 absorption = optics.absorption + dye_at(point);
    return exp(-min(loss_of_sunlight(absorption, absorption + optics.scattering) * metres, 60.0));
}

// The sun's disc, spread over so many radians.
vec3 blurred_sun(vec3 direction, float blur) {
    float widening = max(blur / SUN_RADIUS, 1.0);
    return sun_along(sun_direction + (direction - sun_direction) / widening) / (widening * widening);
}
