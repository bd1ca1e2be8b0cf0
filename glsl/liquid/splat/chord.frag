// Under additive blending, the metres of liquid along each ray, from spheres (Moritz 2016, section 3.2.2).
#include "liquid/splat/intersect.glsl"
#include "stage/background.glsl"

uniform vec2 target_size;
uniform float spacing;
out float thickness;

// Spheres overlap, so each counts only for the cube of liquid that its particle stands for.
const float CUBE_OVER_SPHERE = 3.0 / (4.0 * PI * SPHERE_RADIUS * SPHERE_RADIUS * SPHERE_RADIUS);

// Equation 3.6. `facing` is the normal's component towards the eye.
float chord(float radius, float facing) { return 2.0 * radius * facing; }

void main() {
    vec3 normal;
    vec2 depths = splat_depths(normal);
    float facing = abs(dot(normal, normalize(local_point_and_depth.xyz - local_eye)));
    bool in_sight = depths.y > 0.0 && depths.x < solid_depth_at(gl_FragCoord.xy / target_size);
    thickness = in_sight ? CUBE_OVER_SPHERE * chord(SPHERE_RADIUS * spacing, facing) : 0.0;
}
