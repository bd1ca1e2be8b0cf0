// A mesh's triangles, straight from the leaves of its tree. It is the first solid in the arrays.
#include "lib/camera.glsl"
#include "stage/solids.glsl"

out vec3 local_point, local_normal;
out vec2 weights;
flat out float leaf;

void main() {
    vec4 mesh = solid_mesh[0];
    int corner = gl_VertexID % 3, texel = 4 * int(mesh.y) + 6 * (gl_VertexID / 3) + corner;
    local_point = mesh.w * tree_texel(int(mesh.x), texel).xyz;
    local_normal = tree_texel(int(mesh.x), texel + 3).xyz;
    weights = vec2(corner == 1, corner == 2);
    leaf = float(gl_VertexID / 3);
    gl_Position = clip_position(solid_center[0] + solid_axes[0] * local_point, 1e-3 * scene_scale);
}
