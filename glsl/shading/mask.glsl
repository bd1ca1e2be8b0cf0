// Starts a pane with the background, and marks in the depth buffer what each pixel needs. The passes that
// follow skip pixels by early depth rejection; sandbox/render/constants.py has their depths.
#include "draft/layer.glsl"
#include "stage/background.glsl"
#include "liquid/buffers.glsl"
#include "lib/camera.glsl"
#include "stage/glass.glsl"

uniform sampler2D background_texels;
uniform float spacing;
in vec2 uv;
layout(location = 0) out vec4 color;
layout(location = 1) out vec4 marks;  // of a layer; or else as shading/liquid.glsl has it
#ifdef VEILED
layout(location = 2) out vec4 share;
#endif

// Sets the outputs, and returns the mark for a pixel whose `bounds` are these.
float start_pane(vec4 stored) {
    bool hidden = false;
    if (LOOK_IS_LAYER) {  // the solids are a layer of their own, and hide the liquid later
        color = vec4(0);
        // For just outside the outline. At a wet wall, the bounds begin a spacing before the liquid does.
        marks = vec4(stored.z > 0.0 ? depth_share(stored.x / stored.z + spacing) : 1.0, 0, 0, 0);
    } else {
        color = textureLod(background_texels, uv, 0.0);
#ifdef VEILED
        marks = share = vec4(0);
#endif
        // No texel that the pixel is interpolated from is nearer than this.
        float depth = stored.x / max(stored.z, 1e-6);
        float nearest = depth - 2.0 * fwidth(depth) * max(image_size.y / buffer_size.y, 1.0) - spacing;
        hidden = solid_ends.z > 0 && nearest > solid_depth_at(uv);
    }
#ifdef GLASS
    if (hit_glass(eye, normalize(view_ray(uv + jitter)), FAR).t < FAR) return MAYBE_LIQUID;
#elif defined(SHORT_OF_GLASS)
    if (comes_near_glass(eye, view_ray(uv), FAR)) return MAYBE_LIQUID;
#endif
    bool near_liquid = stored.z > 0.0 || stored.w > OUTLINE.x;
    return !near_liquid ? NO_LIQUID : hidden ? HIDDEN_LIQUID : MAYBE_LIQUID;
}
