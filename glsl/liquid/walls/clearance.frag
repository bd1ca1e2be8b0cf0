// For each voxel, the distance from any obstacle; negative inside. The walls' is known already.
#include "liquid/walls/chosen.glsl"

uniform sampler2D from_walls;
out float clearance;

void main() {
    vec3 point = voxel_center();
    clearance = texelFetch(from_walls, ivec2(gl_FragCoord.xy), 0).r;
    for (int n = 0; n < chosen_count; n++) {
        int i = int(chosen_and_kind[n].x);
        float height = chosen_and_kind[n].y == 0.0 ? ball_distance(i, point) : prism_distance(i, point);
#ifdef MESHES
        vec3 local = (point - solid_center[i]) * solid_axes[i];
        if (chosen_and_kind[n].y == 2.0) height = mesh_distance(solid_mesh[i], solid_half_size[i], local);
#endif
        clearance = min(clearance, height);
    }
}
