// Whitewater goes over a draft that is already tone-mapped, where a thin veil of bright white would show too little.
#include "draft/layer.glsl"

const float BEHIND = 0.25, THIN = 0.35;  // a middling picture's exposed light; and an optical depth

// What to multiply a veil's optical depth by, for a thin one to show as it would have before the tone map.
float boost_of(vec3 white) {
    float bright = max(exposure * white.g, 2.0 * BEHIND);
    vec3 shown = tone_mapped(vec3(BEHIND, mix(bright, BEHIND, exp(-THIN)), bright));
    return -log(max((shown.z - shown.y) / (shown.z - shown.x), 1e-3)) / THIN;
}
