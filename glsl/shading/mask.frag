// Starts a pane with the background, and marks in the depth buffer what each pixel needs. The passes that
// follow skip pixels by early depth rejection; sandbox/render/constants.py has their depths.
#include "stage/background.glsl"
#include "liquid/buffers.glsl"
#include "lib/camera.glsl"
#include "software/mark.glsl"
#include "stage/solids.glsl"

uniform sampler2D background_texels;
uniform float spacing;
in vec2 uv;
out vec4 color;

void main() {
    color = textureLod(background_texels, uv, 0.0);
    vec4 stored = textureLod(bounds, uv + jitter, 0.0);
    // No texel that the pixel is interpolated from is nearer than this.
    float depth = stored.x / max(stored.z, 1e-6);
    float nearest = depth - 2.0 * fwidth(depth) * max(image_size.y / buffer_size.y, 1.0) - spacing;
    bool near_liquid = stored.z > 0.0 || stored.w > OUTLINE.x;
    bool hidden = solid_ends.z > 0 && nearest > solid_depth_at(uv);
    gl_FragDepth = !near_liquid ? NO_LIQUID : hidden ? HIDDEN_LIQUID : is_marked(stored) ? NO_EXIT : MAYBE_LIQUID;
}
