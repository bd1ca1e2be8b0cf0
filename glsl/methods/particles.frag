// The `particles` view: lit spheres, blue at rest and white when fast.
#include "liquid/splat/intersect.glsl"
#include "stage/background.glsl"
#include "stage/sky.glsl"

uniform vec2 target_size;
uniform float scene_scale;
out vec4 color;

void main() {
    vec3 normal;
    float depth = splat_depths(normal).x;
    if (depth <= 0.0 || depth > solid_depth_at(gl_FragCoord.xy / target_size)) discard;
    float fast = saturate(sides_and_value.z / sqrt(5.0 * scene_scale));  // about a fall of a quarter tank
    vec3 albedo = mix(vec3(0.02, 0.16, 0.7), vec3(0.9), fast);
    color = vec4(albedo * (ambient(normal) + sun_color * max(dot(normal, sun_direction), 0.0)), 1.0);
    gl_FragDepth = depth / (depth + scene_scale);
}
