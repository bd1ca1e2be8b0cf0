// The buffer views, as raw values: metres in all three channels, or a world normal mapped to 0..1.
// Pixels without liquid are 0.
#include "lib/background.glsl"
#include "lib/camera.glsl"
#include "lib/field.glsl"

uniform sampler2D front_buffer;
uniform sampler2D bounds;
uniform sampler2D thickness_map;
in vec2 uv;
in vec3 pixel_ray;
out vec4 value;

void main() {
    vec4 front = texelFetch(front_buffer, ivec2(gl_FragCoord.xy), 0);
    float solid_depth = solid_depth_at(uv);
    vec3 ray = pixel_ray;
#if defined(NORMALS)
    value.rgb = 0.5 + 0.5 * normalize_or(front.xyz, vec3(0));
#elif defined(BACK_DEPTH)
    vec3 stored = textureLod(bounds, uv, 0.0).xyz;
    value.rgb = vec3(clamp(stored.y / max(stored.z, 1e-6), front.w, min(field_span(eye, ray).y, solid_depth)));
#elif defined(THICKNESS)
    value.rgb = vec3(min(textureLod(thickness_map, uv, 0.0).r, (solid_depth - front.w) * length(ray)));
#else
    value.rgb = vec3(front.w);
#endif
    value = length(front.xyz) > 0.4 ? vec4(value.rgb, 1.0) : vec4(0);
}
