#include "whitewater/placed.glsl"

out vec2 local;
out vec4 point_and_depth;
flat out vec4 paint;  // radiance, amount
flat out vec2 seed_and_heft;

const float RADIUS = 1.9;  // spacings
const float TAIL = 5.0;

void main() {
    vec4 place = texelFetch(places, own_texel(), 0), shape = texelFetch(shapes, own_texel(), 0);
    vec4 light = texelFetch(lights, own_texel(), 0);
    vec3 first = normalize_or(vec3(shape.y, -shape.x, 0.0), vec3(1, 0, 0));
    local = own_corner();
    vec3 point = place.xyz + RADIUS * spacing * (local.x * first + local.y * cross(shape.xyz, first));
    point_and_depth = vec4(point, view_depth(point));
    paint = vec4(light.rgb, light.a * shape.w);
    seed_and_heft = vec2(place.w, -TAIL * log(place.w + 0.004));
    gl_Position = paint.a > 0.01 ? clip_position(point, 1e-3 * spacing) : NOT_DRAWN;
}
