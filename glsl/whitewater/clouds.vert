#include "whitewater/grain.glsl"
#include "whitewater/placed.glsl"

out vec2 local;
flat out vec4 paint;  // radiance, strength
flat out vec4 sizes;
flat out vec3 seed_depth_and_kind;

void main() {
    vec4 place = texelFetch(places, own_texel(), 0), shape = texelFetch(shapes, own_texel(), 0);
    vec4 light = texelFetch(lights, own_texel(), 0);
    local = own_corner();
    sizes = sizes_of_cloud(shape, light.a);
    paint = vec4(light.rgb, shape.w);
    seed_depth_and_kind = vec3(place.wz, light.a);
    vec2 offset = axes_of_cloud(shape, light.a) * (local * sizes.xy);
    gl_Position = shape.w > FAINTEST ? vec4(2.0 * (place.xy + offset / image_size) - 1.0, 0.0, 1.0) : NOT_DRAWN;
}
