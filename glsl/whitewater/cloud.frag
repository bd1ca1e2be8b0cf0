// A speck of spray or bubbles stands for a small cloud of them: a grain in each cell of a grid, of all sizes,
// and mist for those too fine to see. A drop is drawn out by its speed. A bubble is clear, but for its rim,
// which reflects totally, and a glint.
#include "lib/camera.glsl"
#include "liquid/box.glsl"
#include "whitewater/sums.glsl"

in vec2 local;
flat in vec4 paint;
flat in vec4 sizes;
flat in vec3 seed_depth_and_kind;

const float CELLS = 1.5;  // from the cloud's centre to its edge
const vec2 SMALLEST = vec2(0.02, 0.03), LARGEST = vec2(0.11, 0.15);  // radii in spacings, of drops and bubbles
const float BLUR = 0.9;  // pixels: the radius to which a smaller grain is spread
const vec2 MIST = vec2(0.04, 0.016);

void main() {
    float kind = seed_depth_and_kind.z, bell = max(1.0 - dot(local, local), 0.0);
    float amount = smoothstep(0.04, 0.6, paint.a) * before_solids(seed_depth_and_kind.y, 0.5 * spacing);
    // A cloud of bubbles ends where the liquid's box does.
    vec2 span = field_span(eye, view_ray(gl_FragCoord.xy / image_size));
    amount *= kind > 0.5 ? saturate((span.y - span.x) / spacing - 0.5) : 1.0;

    vec2 cell_size = sizes.xy / CELLS, at = local * CELLS + 0.5;
    vec4 chance = scrambled(floor(at), seed_depth_and_kind.x);
    // Small grains far outnumber large ones.
    float squared = chance.z * chance.z;
    float radius = sizes.w * mix(mix(SMALLEST.x, SMALLEST.y, kind), mix(LARGEST.x, LARGEST.y, kind), squared * squared);
    vec2 drawn = vec2(0.4 * sizes.z * (0.4 + 0.6 * chance.w), 0.0) + length(vec2(radius, BLUR));
    drawn = min(drawn, 0.5 * cell_size);
    vec2 offset = ((fract(at) - 0.5) * cell_size - (2.0 * chance.xy - 1.0) * (0.5 * cell_size - drawn)) / drawn;
    float outwards = dot(offset, offset), inside = max(1.0 - outwards, 0.0);
    float dot_ = 2.0 * inside * radius * radius / (drawn.x * drawn.y);
    vec2 from_glint = offset - vec2(0.35, 0.25);
    float ring = saturate(0.7 * inside * drawn.x) * (0.06 + 0.9 * outwards * outwards) + max(1.0 - 14.0 * dot(from_glint, from_glint), 0.0);
    float grain = amount * min(3.0 * bell, 1.0) * mix(dot_, ring, kind * smoothstep(1.2, 2.2, radius));

    float mist = amount * bell * bell * mix(MIST.x, MIST.y, kind) * sizes.y / sizes.x;
    glow = vec4(paint.rgb * (grain + mist), mist);
    amounts = vec2(grain, 0.0);
}
