// A baseline of Liu et al. 2020: the ray bends once, and is sphere-traced through voxels of the distance to the solids.
#include "shading/liquid.glsl"

uniform sampler3D solid_field;  // in voxels; and the nearest mesh, or -1
uniform vec3 solid_field_low;
uniform vec3 solid_field_high;
uniform float solid_voxel;

const int MOST_STEPS = 96;
const float CONTACT = 0.1;  // voxels

float voxels_to_solid(vec3 point) {
    return textureLod(solid_field, (point - solid_field_low) / (solid_field_high - solid_field_low), 0.0).r;
}

// Whose colour a point of contact has. The voxels name the mesh, which saves the sampler of the meshes' own fields.
int nearest_solid(vec3 point) {
    ivec3 index = clamp(ivec3((point - solid_field_low) / solid_voxel), ivec3(0), textureSize(solid_field, 0) - 1);
    int found = int(texelFetch(solid_field, index, 0).g);
    float least = found < 0 ? FAR : 0.5 * solid_voxel;
    for (int i = 0; i < solid_ends.y; i++) {
        float away = abs(i < solid_ends.x ? ball_distance(i, point) : prism_distance(i, point));
        if (away < least) found = i;
        least = min(least, away);
    }
    return max(found, 0);
}

Hit march_solids(vec3 origin, vec3 direction) {
    vec2 span = box_span(origin, reciprocal(direction), solid_field_low, solid_field_high);
    float t = max(span.x, 0.0), gap = FAR;
    for (int i = 0; i < MOST_STEPS && t < span.y && gap > CONTACT; i++) {
        gap = voxels_to_solid(origin + t * direction);
        t += gap * solid_voxel;
    }
    Hit hit = no_hit();
    if (gap <= CONTACT) {
        t = max(t, 0.0);
        vec3 point = origin + t * direction, slope;
        mat3 steps = mat3(solid_voxel);
        for (int i = 0; i < 3; i++) slope[i] = voxels_to_solid(point + steps[i]) - voxels_to_solid(point - steps[i]);
        hit = hit_on(nearest_solid(point), point, normalize_or(slope, -direction));
        hit.t = t;
    }
    return hit;
}

void transmit(inout Path path, Front front) {
    Hit hit = or_glass(or_floor(march_solids(front.point, front.refracted), front.point, front.refracted), front.point, front.refracted);
    cross_liquid(path, front.point, front.refracted, thickness_along_refracted(front, hit.t));
    record(front.point + front.refracted * min(hit.t, 2.0 * scene_scale));
    end_on(path, 1.0, hit, front.point, front.refracted);
}
