// A triangle round each splat's outline. Point sprites are capped in size and vanish at the screen's edge, and
// this stage also drops the particles that are not drawn before they cost anything.
#include "splat/shape.glsl"

layout(points) in;
layout(triangle_strip, max_vertices = 3) out;
in vec3 particle[];
in float particle_speed[];

// "Local" is the space in which the splat is the unit sphere.
out vec4 local_point_and_depth;
flat out vec3 local_eye;
flat out vec3 sides_and_speed;

void main() {
    if (particle_speed[0] < 0.0) return;
    Splat splat = splat_for(particle[0]);
    if (splat.radii.y <= 0.0) return;
    mat3 axes = basis_around(splat.axis);
    vec3 radii = splat.radii.xxy;
    vec3 from = (eye - splat.center) * axes / radii;
    float inverse_distance2 = 1.0 / max(dot(from, from), 1e-6);
    bool around_eye = inverse_distance2 > 0.98;
    // The circle along which rays from the eye touch the sphere.
    mat3 outline = basis_around(normalize_or(from, vec3(0, 0, 1)));
    float outline_radius = sqrt(max(1.0 - inverse_distance2, 0.0));

    for (int i = 0; i < 3; i++) {
        vec2 corner = i == 0 ? vec2(0, 2) : vec2(i == 1 ? -1.733 : 1.733, -1.0);
        vec3 local = from * inverse_distance2 + outline * vec3(corner * outline_radius, 0.0);
        vec3 point = splat.center + axes * (local * radii);
        if (around_eye) {
            point = eye + spacing * view_ray(0.5 + corner);
            local = (point - splat.center) * axes / radii;
        }
        local_point_and_depth = vec4(local, view_depth(point));
        local_eye = from;
        sides_and_speed = vec3(splat.sides, particle_speed[0]);
        gl_Position = clip_position(point, 1e-3 * spacing);
        gl_Position.xy -= 2.0 * jitter * gl_Position.w;
        EmitVertex();
    }
}
