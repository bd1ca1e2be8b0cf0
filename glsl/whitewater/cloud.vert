#include "whitewater/placed.glsl"

out vec2 local;
flat out vec4 paint;  // radiance, strength
flat out vec4 sizes;  // in pixels: half the cloud's length and width, a streak, a spacing
flat out vec3 seed_depth_and_kind;

const float RADIUS = 1.4;         // spacings
const float LONGEST_STREAK = 4.0;  // likewise

void main() {
    vec4 place = texelFetch(places, own_texel(), 0), shape = texelFetch(shapes, own_texel(), 0);
    vec4 light = texelFetch(lights, own_texel(), 0);
    vec2 along = normalize_or(vec3(shape.xy, 0.0), vec3(0, 1, 0)).xy;
    float streak = min(length(shape.xy), LONGEST_STREAK * shape.z) * (1.0 - light.a);
    along = light.a > 0.5 ? vec2(0, 1) : along;
    float radius = max(RADIUS * shape.z, 1.0);
    local = own_corner();
    sizes = vec4(length(vec2(radius, 1.3 * streak)), radius, streak, shape.z);
    paint = vec4(light.rgb, shape.w);
    seed_depth_and_kind = vec3(place.wz, light.a);
    vec2 offset = local.x * sizes.x * along + local.y * sizes.y * vec2(-along.y, along.x);
    gl_Position = shape.w > 0.04 ? vec4(2.0 * (place.xy + offset / image_size) - 1.0, 0.0, 1.0) : NOT_DRAWN;
}
