// For each point of the floor: is an obstacle in the way of the sun, and how high?
#include "stage/solids.glsl"
#include "stage/sunlight.glsl"

in vec2 uv;
out vec4 blocker;  // 1 if blocked, height of the lowest, the sky's share, mid-height of the highest

void main() {
    vec2 position = shadow_area.xy + uv * shadow_area.zw;
    vec3 point = vec3(position.x, 0.0, position.y);
    float reach = 4.0 * scene_scale;
    vec3 from_sun = point + reach * sun_direction;
    float top = hit_obstacles(from_sun, -sun_direction).t;
    float bottom = hit_obstacles(point - 1e-3 * scene_scale * sun_direction, sun_direction).t;
    bool blocked = top < reach;
    bottom = bottom < FAR ? bottom : 0.0;

    // Ambient occlusion from how much nearer an obstacle is than the floor, at three heights.
    float sky_share = 1.0;
    for (int i = 0; i < 3; i++) {
        float height = 0.012 * scene_scale * float(1 << i);
        sky_share -= 0.24 * saturate(1.0 - obstacle_distance(point + vec3(0, height, 0)) / (1.5 * height));
    }
    // Comparing with the middle of an obstacle keeps its sunny side from shadowing itself.
    float middle = 0.5 * (reach - top + bottom) * sun_direction.y - 0.02 * scene_scale;
    blocker = blocked ? vec4(1, bottom * sun_direction.y, sky_share, middle) : vec4(0, 0, sky_share, 0);
}
