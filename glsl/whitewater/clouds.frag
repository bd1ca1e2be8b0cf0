// A cloud's grains, and mist for those too fine to see.
#include "lib/camera.glsl"
#include "liquid/box.glsl"
#include "whitewater/grain.glsl"
#include "whitewater/sums.glsl"

in vec2 local;
flat in vec4 paint;
flat in vec4 sizes;
flat in vec3 seed_depth_and_kind;

const vec2 MIST = vec2(0.04, 0.016);

void main() {
    float kind = seed_depth_and_kind.z, bell = max(1.0 - dot(local, local), 0.0);
    float amount = amount_of_cloud(paint.a) * before_solids(seed_depth_and_kind.y, 0.5 * spacing);
    // A cloud of bubbles ends where the liquid's box does.
    vec2 span = field_span(eye, view_ray(gl_FragCoord.xy / image_size));
    amount *= kind > 0.5 ? saturate((span.y - span.x) / spacing - 0.5) : 1.0;

    vec2 at = local * CELLS + 0.5;
    Grain grain = grain_in(floor(at), seed_depth_and_kind.x, sizes, kind);
    vec2 offset = ((fract(at) - 0.5) * sizes.xy / CELLS - grain.center) / grain.drawn;
    float grains = amount * fading_at(local) * depth_of_grain(offset, grain.drawn, grain.radius, kind);

    float mist = amount * bell * bell * mix(MIST.x, MIST.y, kind) * sizes.y / sizes.x;
    glow = vec4(paint.rgb * (grains + mist), mist);
    amounts = vec2(grains, 0.0);
}
