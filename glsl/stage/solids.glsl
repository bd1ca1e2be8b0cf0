// The opaque scene, hit exactly: the floor, and obstacles listed as spheres, then boxes, then meshes.
#include "lib/common.glsl"
#include "stage/mesh.glsl"

// Where each kind's part of the arrays ends. Compiled in, because unrolled loops are a quarter faster on CPUs.
#ifndef SOLID_ENDS
#define SOLID_ENDS 1, 2, 3
#endif
const ivec3 solid_ends = ivec3(SOLID_ENDS);
const int MAX_SOLIDS = solid_ends.z + 1;
uniform vec3 solid_center[MAX_SOLIDS];
uniform vec3 solid_half_size[MAX_SOLIDS];
uniform mat3 solid_axes[MAX_SOLIDS];
uniform vec4 solid_color[MAX_SOLIDS];  // alpha is 1 if unlit
#ifdef MESHES
uniform vec3 solid_mesh[MAX_SOLIDS];
#endif

uniform vec3 tank_size;
uniform bool tank_visible;
uniform bool floor_visible;
uniform float scene_scale;  // the tank's longest side

const float FLOOR_RADIUS = 9.0;  // in scene scales; by there it has faded into the environment
const float IS_FLOOR = -1.0;

struct Hit {
    float t;  // FAR if nothing was hit
    vec3 normal;
    vec4 color;  // alpha is 0 if lit, 1 if unlit, or IS_FLOOR
};

float floor_opacity(vec3 point) {
    float radius = distance(point.xz, 0.5 * tank_size.xz) / (FLOOR_RADIUS * scene_scale);
    return 1.0 - smoothstep(0.15, 1.0, radius);
}

bool over_base(vec3 point) {
    return tank_visible && all(lessThanEqual(abs(point.xz - 0.5 * tank_size.xz), 0.5001 * tank_size.xz));
}

// For a unit direction.
Hit hit_obstacles(vec3 origin, vec3 direction) {
    Hit hit = Hit(FAR, vec3(0, 1, 0), vec4(0));
    for (int i = 0; i < solid_ends.x; i++) {
        vec3 offset = origin - solid_center[i];
        float radius = solid_half_size[i].x;
        float along = -dot(offset, direction);
        vec3 closest = offset + along * direction;
        float half_chord2 = radius * radius - dot(closest, closest);
        float t = along - sqrt(max(half_chord2, 0.0));
        if (half_chord2 > 0.0 && t > 0.0 && t < hit.t) {
            hit = Hit(t, (offset + t * direction) / radius, solid_color[i]);
        }
    }
    for (int i = solid_ends.x; i < solid_ends.y; i++) {
        mat3 axes = solid_axes[i];
        vec3 half_size = solid_half_size[i];
        vec3 local_origin = (origin - solid_center[i]) * axes, local_direction = direction * axes;
        vec2 span = box_span(local_origin, reciprocal(local_direction), -half_size, half_size);
        if (span.x <= span.y && span.x > 0.0 && span.x < hit.t) {
            vec3 normal = box_normal(local_origin + span.x * local_direction, -half_size, half_size);
            hit = Hit(span.x, axes * normal, solid_color[i]);
        }
    }
#ifdef MESHES
    for (int i = solid_ends.y; i < solid_ends.z; i++) {
        mat3 axes = solid_axes[i];
        vec3 normal;
        if (hit_mesh(solid_mesh[i], (origin - solid_center[i]) * axes, direction * axes, hit.t, normal)) {
            hit.normal = normalize_or(axes * normal, -direction);
            hit.color = solid_color[i];
        }
    }
#endif
    return hit;
}

Hit hit_solids(vec3 origin, vec3 direction) {
    Hit hit = hit_obstacles(origin, direction);
    float t = max(origin.y, 0.0) / max(-direction.y, 1e-9);
    vec3 point = origin + t * direction;
    bool from_above = direction.y < 0.0 && origin.y > -1e-3 * scene_scale;
    vec2 from_center = (point.xz - 0.5 * tank_size.xz) / (FLOOR_RADIUS * scene_scale);
    bool on_floor = floor_visible ? dot(from_center, from_center) < 1.0 : over_base(point);
    if (all(bvec3(from_above, t < hit.t, on_floor))) hit = Hit(t, vec3(0, 1, 0), vec4(0, 0, 0, IS_FLOOR));
    return hit;
}

// Negative inside an obstacle.
float obstacle_distance(vec3 point) {
    float nearest = FAR;
    for (int i = 0; i < solid_ends.x; i++) {
        nearest = min(nearest, distance(point, solid_center[i]) - solid_half_size[i].x);
    }
    for (int i = solid_ends.x; i < solid_ends.y; i++) {
        vec3 gap = abs((point - solid_center[i]) * solid_axes[i]) - solid_half_size[i];
        nearest = min(nearest, length(max(gap, 0.0)) + min(max3(gap), 0.0));
    }
#ifdef MESHES
    for (int i = solid_ends.y; i < solid_ends.z; i++) {
        vec3 local = (point - solid_center[i]) * solid_axes[i];
        nearest = min(nearest, mesh_distance(solid_mesh[i], solid_half_size[i], local));
    }
#endif
    return nearest;
}
