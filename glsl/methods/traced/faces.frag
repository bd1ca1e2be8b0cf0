// Walks along the surface in several directions, and collects the planes of the flat places it comes to.
#include "methods/traced/planes.glsl"

layout(location = 0) out vec4 first_plane;
layout(location = 1) out vec4 second_plane;
layout(location = 2) out vec4 third_plane;
layout(location = 3) out vec4 roughnesses;

const int WALKS = 7;
const int STEPS = 9;
const float STRIDE = 2.0;  // voxels; a walk must get clear of the wide kernel's reach beyond the edge
const float FLAT = 0.03;   // radians of turn, summed over four strides

float turn_around(vec3 point, vec3 normal) {
    mat3 axes = basis_around(normal);
    float turn = 0.0;
    for (int i = 0; i < 4; i++) {
        vec3 beside = point + (i < 2 ? 1.0 : -1.0) * STRIDE * voxel.y * axes[i & 1];
        turn += distance(normalize_or(field_at(beside).xyz, vec3(0)), normal);
    }
    return turn;
}

void main() {
    vec3 start = voxel_center(voxel_at(gl_FragCoord.xy));
    bool walking = near_surface(start);
    mat3 around = basis_around(settle(start));
    for (int walk = 0; walk < WALKS && walking; walk++) {
        float angle = 2.0 * PI * float(walk) / float(WALKS);
        vec3 point = start, normal = around[2], heading = around * vec3(cos(angle), sin(angle), 0.0);
        // The straightest place on the walk. Every other walk prefers one that is round a corner.
        vec3 best_point = start, best_normal = normal;
        float straightest = FAR, last_turn = FAR;
        for (int i = 0; i < STEPS && walking; i++) {
            vec3 next = point + STRIDE * voxel.y * heading;
            vec3 next_normal = settle(next);
            float turn = distance(next_normal, normal);
            float score = turn + last_turn + (dot(normal, around[2]) > SAME_FACE && (walk & 1) == 0 ? FLAT : 0.0);
            if (score < straightest) {
                straightest = score;
                best_point = point;
                best_normal = normal;
            }
            heading = normalize_or(heading - next_normal * dot(heading, next_normal), -normal);
            point = next;
            normal = next_normal;
            last_turn = turn;
        }
        float turn = turn_around(best_point, best_normal);
        if (turn < FLAT) offer(vec4(best_normal, dot(best_normal, best_point)), turn, start);
    }
    first_plane = planes[0];
    second_plane = planes[1];
    third_plane = planes[2];
    roughnesses = vec4(roughness, 0.0);
}
