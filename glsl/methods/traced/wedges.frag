// Pools the planes that neighbouring voxels found, and keeps them only if a sharp wedge between them explains
// the particles' density here. Liquid that is really rounded fails that test.
#include "methods/traced/planes.glsl"

uniform sampler3D first_planes;
uniform sampler3D second_planes;
uniform sampler3D third_planes;
uniform sampler3D roughnesses;
layout(location = 0) out vec4 first_plane;  // zero if there is no edge here
layout(location = 1) out vec4 second_plane;
layout(location = 2) out vec4 third_plane;

const float MISFIT = 0.07;        // in fullness; a fifth of a spacing
const float KERNEL_SIGMA = 0.91;  // voxels: the tight kernel, and trilinear sampling

bool wedge_explains(vec3 point) {
    float predicted = 1.0;
    for (int i = 0; i < 3; i++) {
        float sigmas = clamp(height_over(planes[i], point) / (KERNEL_SIGMA * voxel.y), -9.0, 9.0);
        predicted /= 1.0 + exp(1.7 * sigmas);
    }
    return abs(predicted - fullness_at(point)) < MISFIT;
}

void main() {
    ivec3 index = voxel_at(gl_FragCoord.xy);
    vec3 center = voxel_center(index), on_surface = center;
    settle(on_surface);
    bool pooling = near_surface(center);
    for (int i = 0; i < 27 && pooling; i++) {
        float n = float(i) + 0.5;
        ivec3 other = index + 2 * (ivec3(mod(vec3(n, n / 3.0, n / 9.0), 3.0)) - 1);
        vec4 rough = clamped(roughnesses, other);
        offer(clamped(first_planes, other), rough.x, center);
        offer(clamped(second_planes, other), rough.y, center);
        offer(clamped(third_planes, other), rough.z, center);
    }
    bool is_wedge = planes[1].xyz != vec3(0) && wedge_explains(on_surface) && wedge_explains(center);
    first_plane = is_wedge ? planes[0] : vec4(0);
    second_plane = planes[1];
    third_plane = planes[2].xyz == vec3(0) ? planes[1] : planes[2];
}
