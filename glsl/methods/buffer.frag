// The buffer views, as raw values: metres in all three channels, or a world normal mapped to 0..1.
// Pixels without liquid are 0.
#include "shading/first_liquid.glsl"

uniform sampler2D thickness_map;
in vec2 uv;
in vec3 pixel_ray;
out vec4 value;

void main() {
    FirstLiquid first = first_liquid(uv, pixel_ray);
    float solid_depth = solid_depth_at(uv);
    vec3 ray = pixel_ray;
#if defined(SHOW_NORMALS)
    value.rgb = 0.5 + 0.5 * first.normal;
#elif defined(SHOW_BACK_DEPTH)
    vec3 stored = textureLod(bounds, uv, 0.0).xyz;
#ifndef WALLS_SPLATS
    solid_depth = min(field_span(eye, ray).y, solid_depth);
#endif
    value.rgb = vec3(clamp(stored.y / max(stored.z, 1e-6), first.depth, solid_depth));
#elif defined(SHOW_THICKNESS)
    value.rgb = vec3(min(textureLod(thickness_map, uv, 0.0).r, (solid_depth - first.depth) * length(ray)));
#else
    value.rgb = vec3(first.depth);
#endif
    value = first.coverage > 0.4 ? vec4(value.rgb, 1.0) : vec4(0);
}
