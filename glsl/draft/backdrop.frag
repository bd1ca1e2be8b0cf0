// The solids that stand still, with their depth in alpha. The floor hides no liquid, so it counts as farthest.
#include "draft/layer.glsl"
#include "lib/camera.glsl"
#include "stage/background.glsl"

uniform sampler2D source_texels;
in vec2 uv;
in vec3 pixel_ray;
out vec4 color;

void main() {
    float depth = solid_depth_at(uv);
    bool on_floor = abs(eye.y + depth * pixel_ray.y) < 1e-4 * depth;
    color = vec4(displayed(textureLod(source_texels, uv, 0.0).rgb), on_floor ? 1.0 : depth_share(depth));
}
