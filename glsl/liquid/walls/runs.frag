// How far each voxel's blurs may reach along each axis before a wall stops them: so many voxels back, plus eight
// times so many ahead. In quads; see liquid/field/quads.glsl.
#include "lib/common.glsl"
#include "liquid/walls/links.glsl"

layout(location = 0) out vec4 along_x;
layout(location = 1) out vec4 along_y;
layout(location = 2) out vec4 along_z;

float run_from(ivec3 index, ivec3 way) {
    float run = 0.0, is_open = 1.0;
    vec3 last = wall_plane_at(index).xyz;
    for (int i = 1; i <= WIDE_REACH; i++) {
        vec3 next = wall_plane_at(index + i * way).xyz;
        is_open *= float(!are_parted(last, next, vec3(way)));
        run += is_open;
        last = next;
    }
    return run;
}

uniform int quad_length;  // 4; a constant would be unrolled, and take long to compile

void main() {
    ivec3 first = voxel_at(gl_FragCoord.xy) * ivec3(4, 1, 1);
    along_x = along_y = along_z = vec4(0);
    for (int i = 0; i < quad_length; i++) {
        ivec3 index = first + ivec3(i, 0, 0);
        vec4 own = vec4(equal(ivec4(i), ivec4(0, 1, 2, 3)));
        along_x += own * (run_from(index, ivec3(-1, 0, 0)) + 8.0 * run_from(index, ivec3(1, 0, 0)));
        along_z += own * (run_from(index, ivec3(0, 0, -1)) + 8.0 * run_from(index, ivec3(0, 0, 1)));
        // A kernel that reached further up than down would move the level beside a sloping wall.
        along_y += own * 9.0 * min(run_from(index, ivec3(0, -1, 0)), run_from(index, ivec3(0, 1, 0)));
    }
}
