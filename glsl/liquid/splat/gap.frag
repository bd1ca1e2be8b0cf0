// Finds, along each pixel's ray, the longest stretch of air with liquid before and behind it. Peeling there
// separates bodies of liquid; peeling at the next splat would only separate particles.
#include "lib/camera.glsl"
#include "liquid/field.glsl"
#include "stage/solids.glsl"

uniform sampler2D depths;
in vec3 pixel_ray;
out float gap;

const float SHORTEST_GAP = 3.0;  // spacings: more than a drop, which the field counts as air

void main() {
    vec2 stored = texelFetch(depths, ivec2(gl_FragCoord.xy), 0).xy;
    vec3 ray = pixel_ray;
    vec2 span = max(field_span(eye, ray), 0.0);
    float first = liquid_distance(eye + span.x * ray) < 0.0 ? span.x : max(stored.x, span.x);
    float last = liquid_distance(eye + span.y * ray) < 0.0 ? span.y : min(-stored.y, span.y);

    float air_from = first, longest = SHORTEST_GAP * spacing;
    gap = 0.0;
    for (float depth = first; depth < last;) {
        float outside = liquid_distance(eye + depth * ray);
        // The field is empty inside obstacles too, but liquid round one is still one body.
        if (outside < 0.4 * spacing || obstacle_distance(eye + depth * ray) < 0.0) air_from = depth;
        if (depth - air_from > longest) {
            longest = depth - air_from;
            gap = 0.5 * (air_from + depth);
        }
        depth += max(abs(outside) / length(ray), max(0.75 * spacing, 1e-4 * last));
    }
}
