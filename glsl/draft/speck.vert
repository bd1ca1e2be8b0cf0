// Each speck of whitewater as one soft dot, where it is: no ray is traced for its light or its refraction.
#include "draft/layer.glsl"
#include "lib/camera.glsl"
#include "liquid/field.glsl"
#include "liquid/medium.glsl"
#include "stage/background.glsl"

in vec4 speck;  // its place and strength
flat out vec4 dot_color;  // times its opacity
flat out float dot_depth;

// In spacings: the radius, and the opacity in the middle, of a bubble, of foam, and of spray.
const vec2 BUBBLE = vec2(0.22, 0.3), FOAM = vec2(0.5, 0.42), SPRAY = vec2(0.2, 0.7);
const vec2 SINKING = vec2(-1.6, -0.7), FLYING = vec2(0.8, 1.5);  // as in whitewater/speck.glsl
const float SMALLEST = 1.2, LARGEST = 24.0;  // pixels of radius

void main() {
    float height = speck.xyz == clamp(speck.xyz, field_low, field_high) ? rough_distance(speck.xyz) / spacing : FLYING.y;
    vec2 kind = mix(mix(BUBBLE, FOAM, ramp(SINKING, height)), SPRAY, ramp(FLYING, height));
    vec3 seen = project(speck.xyz);
    float radius = kind.x * spacing / footprint(max(seen.z, spacing)), drawn = clamp(radius, SMALLEST, LARGEST);
    vec3 white = 0.9 * (ambient(vec3(0, 1, 0)) + 0.7 * sun_color) * transmittance(4.0 * spacing * max(-height, 0.0));
    dot_color = vec4(displayed(white), 1.0) * kind.y * saturate(speck.w) * min(radius * radius / (drawn * drawn), 1.0);
    dot_depth = depth_share(seen.z);
    gl_Position = seen.z < solid_depth_at(seen.xy) ? clip_position(speck.xyz, spacing) : vec4(2, 2, 2, 1);
    gl_PointSize = 2.0 * drawn;
}
