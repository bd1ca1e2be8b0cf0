// Foam and spray above the surface, and bubbles under it. Each looks back to the eye: solids hide it, and
// the liquid in between tints it.
#include "lib/camera.glsl"
#include "liquid/field.glsl"
#include "liquid/medium.glsl"
#include "stage/solids.glsl"

in vec4 foam;  // position, strength
flat out vec4 paint;   // radiance, opacity
flat out vec4 circle;  // centre and radius in pixels; 1 for a bubble

const int STEPS = 6;

void main() {
    vec3 point = foam.xyz;
    float to_eye = distance(point, eye);
    vec3 direction = (eye - point) / max(to_eye, 1e-9);
    float stride = clamp(field_span(point, direction).y, 0.0, to_eye) / float(STEPS);
    float under = 0.0;
    for (int i = 0; i < STEPS; i++) {
        under += stride * saturate(-rough_distance(point + (float(i) + 0.5) * stride * direction) / spacing);
    }
    vec3 kept = transmittance(under);
    float bubble = smoothstep(0.6, 1.5, -liquid_distance(point) / spacing);

    vec3 projected = project(point);
    float radius = mix(0.3, mix(0.06, 0.13, foam.w), bubble) * spacing / footprint(max(projected.z, 1e-9));
    float drawn = clamp(radius, 0.8, float(LARGEST_FLECK));
    vec3 white = 0.9 * (ambient(vec3(0, 1, 0)) + sun_color * sun_direction.y) + 0.1 * ambient_terms[3];
    float opacity = 0.55 * smoothstep(0.0, 0.7, foam.w) * min(radius * radius / (drawn * drawn), 1.0) * max3(kept);
    paint = vec4(white * kept / max(max3(kept), 1e-9), opacity);
    circle = vec4(projected.xy * image_size, drawn, bubble);

    bool hidden = hit_solids(eye, -direction).t < to_eye || projected.z < spacing;
    gl_Position = hidden ? vec4(2, 2, 2, 1) : vec4(2.0 * projected.xy - 1.0, 0.0, 1.0);
    gl_PointSize = 2.0 * drawn + ceil(bubble);  // only a ring reaches past its radius
}
