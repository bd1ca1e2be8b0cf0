// Takes out the spheres that lie against a wet wall. The wall's own plane replaces them, and the filters
// would otherwise round the free surface off into them.
// With ROUND_THE_EYE it takes out only the front depths, which under water are of the spheres at the eye.
#include "lib/camera.glsl"
#include "liquid/field.glsl"

uniform sampler2D depths;
in vec3 pixel_ray;
out vec2 free_depths;

void main() {
#ifdef ROUND_THE_EYE
    free_depths = vec2(FAR, texelFetch(depths, ivec2(gl_FragCoord.xy), 0).y);
#else
    vec3 ray = pixel_ray;
    vec2 span = max(field_span(eye, ray), 0.0);
    vec2 at_walls = vec2(liquid_distance(eye + span.x * ray), liquid_distance(eye + span.y * ray));
    free_depths = mix(texelFetch(depths, ivec2(gl_FragCoord.xy), 0).xy, vec2(FAR), lessThan(at_walls, vec2(-0.25 * spacing)));
#endif
}
