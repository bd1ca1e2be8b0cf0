// Metres of liquid along each ray: the integral of how full space is. Summing the chords of overlapping
// spheres would overcount, and would draw every particle a second time.
#include "lib/camera.glsl"
#include "liquid/field.glsl"

in vec3 pixel_ray;
out float thickness;

void main() {
    vec3 direction = normalize(pixel_ray);
    vec2 span = max(field_span(eye, direction), 0.0);
    float steps = ceil(max(span.y - span.x, 0.0) / (1.5 * voxel.y));
    float stride = (span.y - span.x) / max(steps, 1.0);
    thickness = 0.0;
    for (float i = 0.5; i < steps; i++) thickness += stride * fullness_at(eye + (span.x + i * stride) * direction);
}
