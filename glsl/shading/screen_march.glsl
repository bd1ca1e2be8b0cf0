// A ray marched across the background's depth buffer in even steps of pixels (McGuire and Mara 2014), with
// Moritz's stride and binary refinement.
#include "stage/background.glsl"
#include "stage/scene.glsl"

uniform float stride;
uniform int steps;
uniform int refine;

// How deep a solid is taken to be, in scene scales. A ray that passes farther behind it goes on, so thin
// things leave no streak.
const float ASSUMED_THICKNESS = 0.035;
const float EDGE_FADE = 0.06;  // of the screen

// Moritz 2016, equation 3.25: it is 1 / depth that is linear along a line on the screen.
float depth_of(vec3 at) { return 1.0 / at.z; }

// How far the ray is behind the scene, at a point given as uv and 1 / depth.
float behind_scene(vec3 at) {
    return depth_of(at) - solid_depth_at(at.xy);
}

float trust_at(vec2 at) {
#ifdef EDGE_FADE_OFF
    return 1.0;
#else
    vec2 to_edge = min(at, 1.0 - at);
    return max(smoothstep(0.0, EDGE_FADE, min(to_edge.x, to_edge.y)), 1e-6);
#endif
}

// Returns uv, view depth, and confidence: 0 for a miss, and then the last place on the screen.
vec4 march_screen(vec3 origin, vec3 direction) {
    float depth = max(view_depth(origin), 1e-3 * scene_scale), deepening = dot(direction, camera_axes[2]);
    float reach = min(2.0 * FLOOR_RADIUS * scene_scale, 0.95 * depth / max(-deepening, 1e-6));
    vec3 first = project(origin), last = project(origin + reach * direction);
    first.z = 1.0 / depth;
    last.z = 1.0 / max(last.z, 0.05 * depth);
    vec2 pixels = abs(last.xy - first.xy) * image_size;
    float strides = max(max(pixels.x, pixels.y) / stride, 1.0);
    vec3 advance = (last - first) / strides;
    vec2 to_border = (step(0.0, advance.xy) - first.xy) * reciprocal(advance).xy;
    float limit = min(min(strides, float(steps)), max(min(abs(to_border.x), abs(to_border.y)), 0.0));

    float taken = 0.0, confidence = 0.0;
    bool behind = false;
    for (int attempt = 0; attempt < 4 && taken < limit && confidence == 0.0; attempt++) {
        bool crossed = false;
        float low = taken;
        while (taken < limit && !crossed) {
            low = taken;
            taken = min(taken + 1.0, limit);
            bool was_behind = behind;
            behind = behind_scene(first + taken * advance) > 0.0;
            crossed = behind && !was_behind;
        }
        float high = taken;
        for (int i = 0; i < refine && crossed; i++) {
            float middle = 0.5 * (low + high);
            if (behind_scene(first + middle * advance) > 0.0) high = middle;
            else low = middle;
        }
        vec3 at = first + high * advance;
        float depth_step = abs(depth_of(at) - depth_of(first + low * advance));
        if (crossed && behind_scene(at) < (ASSUMED_THICKNESS * scene_scale + depth_step)) {
            confidence = trust_at(at.xy);
            taken = high;
        }
    }
    vec3 at = first + taken * advance;
    return vec4(at.xy, depth_of(at), confidence);
}
