// Each particle lands on the voxel below it on all axes, carrying its trilinear weights for all eight.
#include "liquid/walls/links.glsl"

uniform vec3 field_low;
uniform vec3 voxel;
in vec3 position;
flat out vec4 lower, upper;  // along z; in each, x changes first
#ifdef DYE
in vec3 dye;
flat out vec3 carried;
#endif

void main() {
    vec3 at = clamp((position - field_low) / voxel - 0.5, vec3(0), vec3(volume_shape - 1)), fraction = fract(at);
    vec4 across = vec2(1.0 - fraction.x, fraction.x).xyxy * vec2(1.0 - fraction.y, fraction.y).xxyy;
    lower = across * (1.0 - fraction.z);
    upper = across * fraction.z;
#ifdef WALLS_APART  // nothing goes through a wall
    vec4 wall = wall_plane_at(ivec3(at + 0.5));
    vec3 normal = wall.xyz * sign(wall.w + dot(wall.xyz, (at - floor(at + 0.5)) * voxel));
    for (int i = 0; i < 4; i++) {
        ivec3 corner = ivec3(i & 1, i >> 1, 0), above = corner + ivec3(0, 0, 1);
        if (are_parted(normal, wall_plane_at(ivec3(at) + corner).xyz, vec3(corner) - fraction)) lower[i] = 0.0;
        if (are_parted(normal, wall_plane_at(ivec3(at) + above).xyz, vec3(above) - fraction)) upper[i] = 0.0;
    }
#endif
    gl_Position = vec4(sheet_position(ivec3(at)), 0.0, 1.0);
    gl_PointSize = 1.0;
#ifdef DYE
    carried = dye;
    if (dye == vec3(0)) gl_Position = vec4(2, 2, 2, 1);  // it would add nothing
#endif
}
