// What a ray sees if it is not worth tracing: the map, or the floor's mean.
#include "stage/sky.glsl"
#include "stage/solids.glsl"

uniform vec3 floor_color;  // its mean

// In the open.
vec3 floor_radiance() { return floor_color * (ambient(vec3(0, 1, 0)) + sun_color * sun_direction.y); }

// Blurred over so many radians, and without the sun.
vec3 open_view(vec3 direction, float blur) {
    return mix(map_along(direction, blur), floor_radiance(), floor_visible ? saturate(0.5 - direction.y / (2.0 * blur + 1e-3)) : 0.0);
}
