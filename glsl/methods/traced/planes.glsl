// Any kernel rounds a sharp edge, and a rounded edge is a strong lens. So where flat faces meet at a convex
// edge, the reference uses their planes instead: methods/traced/faces.frag finds them and methods/traced/wedges.frag checks
// them. Each voxel keeps the three planes that it is nearest to being outside of.
#include "liquid/field.glsl"
#include "gl/volume.glsl"

const float SAME_FACE = 0.9;  // the cosine between normals

// A plane is its normal and offset; a zero normal is no plane.
vec4 planes[3] = vec4[](vec4(0), vec4(0), vec4(0));
vec3 roughness = vec3(FAR);

float height_over(vec4 plane, vec3 point) {
    return plane.xyz == vec3(0) ? -FAR : dot(plane.xyz, point) - plane.w;
}

// The plane replaces a rougher fit of the same face, or else the farthest one.
void offer(vec4 plane, float rough, vec3 point) {
    vec3 heights = vec3(height_over(planes[0], point), height_over(planes[1], point), height_over(planes[2], point));
    int slot = heights.x <= min(heights.y, heights.z) ? 0 : heights.y <= heights.z ? 1 : 2;
    bool better = height_over(plane, point) > min3(heights);
    for (int i = 0; i < 3; i++) {
        if (dot(planes[i].xyz, plane.xyz) > SAME_FACE) {
            slot = i;
            better = rough < roughness[i];
        }
    }
    for (int i = 0; i < 3; i++) {
        if (better && i == slot) {
            planes[i] = plane;
            roughness[i] = rough;
        }
    }
}

vec3 voxel_center(ivec3 index) { return field_low + (vec3(index) + 0.5) * voxel; }
bool near_surface(vec3 point) { return abs(liquid_distance(point)) < 2.0 * voxel.y; }

// Moves a point onto the surface, and gives the normal there.
vec3 settle(inout vec3 point) {
    vec4 sampled = field_at(point);
    point -= normalize_or(sampled.xyz, vec3(0)) * sampled.w;
    sampled = field_at(point);
    vec3 normal = normalize_or(sampled.xyz, vec3(0, 1, 0));
    point -= normal * sampled.w;
    return normal;
}
