// Sprites of photons, on the floor's half of the map or on the obstacles'. Where photons have spread apart,
// each grows to match, or the gaps between them would show as a pattern.
// A sprite costs more to set up than to fill, so a 2x2 group of photons gets two at most. The first holds those
// that landed near the first photon. The second holds the rest, and any stray among them joins their first.
#include "lib/common.glsl"
#include "gl/volume.glsl"
#include "stage/light/kernel.glsl"
#include "stage/light/traced.glsl"

uniform vec4 traced_area;  // corner and size, in texels; the size is even
flat out vec3 power[4];
flat out vec4 center_and_spread[4];  // in texels

const float WIDEST_SPREAD = LOOK_IS_LAYER ? 2.0 : 3.0;  // a layer's texels are large
const float NEAR = 6.0;  // texels

// In texels; far off if it did not land.
vec2 center_of(vec4 landing) {
    bool landed = landing.z > 0.0 && all(lessThan(abs(landing.xy - 0.5), 0.5 - KERNEL_REACH * WIDEST_SPREAD / photon_map_half_size));
    return landed ? (landing.xy + vec2(landing.z - 1.0, 0.0)) * photon_map_half_size : vec2(FAR);
}

void main() {
    vec2 group = traced_area.xy + 2.0 * divide(float(gl_VertexID >> 1), 0.5 * traced_area.z).yx;
    vec2 centers[4], first = vec2(FAR), second = vec2(FAR);
    for (int i = 0; i < 4; i++) {
        centers[i] = center_of(landing_at(group + vec2(i & 1, i >> 1) + 0.5));
        if (first.x == FAR) first = centers[i];
        if (second.x == FAR && distance(centers[i], first) > NEAR) second = centers[i];
    }
    bool is_second = (gl_VertexID & 1) == 1;
    vec4 box = vec4(FAR);  // the least x and y, and minus the greatest
    for (int i = 0; i < 4; i++) {
        // The edge of a shadow is not taken for a spread.
        vec2 across = abs(centers[i] - centers[i ^ 1]), along = abs(centers[i] - centers[i ^ 2]);
        vec2 apart = max(across * step(length(across), NEAR), along * step(length(along), NEAR));
        // But a photon that has lost both its neighbours stands for a wide, faint patch, and not for a dot.
        vec2 spread = min(length(across), length(along)) > NEAR ? vec2(WIDEST_SPREAD) : clamp(apart, 1.0, WIDEST_SPREAD);
        bool held = centers[i].x < FAR && (distance(centers[i], first) > NEAR) == is_second;
        vec2 center = is_second && distance(centers[i], second) > NEAR ? second : centers[i];
        power[i] = held ? power_at(group + vec2(i & 1, i >> 1) + 0.5).rgb / (spread.x * spread.y) : vec3(0);
        center_and_spread[i] = vec4(center, spread);
        if (held) box = min(box, vec4(center, -center) - KERNEL_REACH * spread.xyxy);
    }
    vec2 middle = 0.5 * (box.xy - box.zw), sides = -box.zw - box.xy;
    gl_Position = box.x < FAR ? vec4(middle / photon_map_half_size * vec2(1, 2) - 1.0, 0.0, 1.0) : vec4(2, 2, 2, 1);
    gl_PointSize = box.x < FAR ? max(sides.x, sides.y) : 1.0;
}
