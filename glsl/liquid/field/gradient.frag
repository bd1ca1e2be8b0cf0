// Stores the gradient beside the distance, so that one lookup gives both, and normals vary smoothly.
// The same neighbours tell the voxel's role; sandbox/render/constants.py lists them.
#include "lib/common.glsl"
#include "liquid/walls/links.glsl"

uniform sampler3D distances_texels;  // whole quads wide; see liquid/field/quads.glsl
uniform sampler2D counts_texels;
uniform vec3 padded_shape;
uniform vec3 voxel;
uniform float spacing;
layout(location = 0) out vec4 gradient_and_distance;
layout(location = 1) out float role;

// All in particle spacings.
const float DEEPEST = 2.2;        // the band that liquid/splat/shape.glsl draws, and the way from there to a voxel's centre
const float HIGHEST = 0.25;       // a voxel whose centre is no higher above the surface holds no drops
const float SHARPEST_BEND = 0.35; // up to this curvature, a lens reaches the next column
const float WIDEST_VOXEL = 1.6;   // and up to this size of column

float distance_at(vec3 center) { return textureLod(distances_texels, center / padded_shape, 0.0).r; }

void main() {
    const mat3 STEPS = mat3(1);
    vec3 center = vec3(voxel_at(gl_FragCoord.xy)) + 0.5, before, after;
    float here = distance_at(center);
    for (int i = 0; i < 3; i++) {
        before[i] = distance_at(center - STEPS[i]);
        after[i] = distance_at(center + STEPS[i]);
    }
#ifdef WALLS_APART  // past a wall, the field is taken to go on as it came
    vec3 back = linked(ivec3(center), -1), ahead = linked(ivec3(center), 1);
    vec3 from_before = back * (here - before), to_after = ahead * (after - here);
    before = here - mix(to_after, from_before, back);
    after = here + mix(from_before, to_after, ahead);
#endif
    vec3 rise = 0.5 * (after - before), gradient = rise / voxel;
    gradient_and_distance = vec4(gradient, here);

    float steepest = max3(abs(rise));
    vec3 axis = abs(rise.y) == steepest ? STEPS[1] : abs(rise.x) == steepest ? STEPS[0] : STEPS[2];
    float downwards = dot(rise, axis) > 0.0 ? -1.0 : 1.0;
    vec3 beneath = (center + downwards * axis) / vec3(volume_shape);
    float bend = dot(abs(after + before - 2.0 * here), spacing / (voxel * voxel));
    bool gentle = bend < SHARPEST_BEND && dot(gradient, gradient) > 0.4 && max3(voxel) < WIDEST_VOXEL * spacing;
    bool over_particles = beneath == clamp(beneath, 0.0, 1.0);
#ifdef OBSTACLES  // the field goes on into them, but splats must not
    over_particles = over_particles && textureLod(counts_texels, sheet_uv(center - 0.5 + downwards * axis), 0.0).r > 1.0;
#endif
    float further = 0.87 * max(max3(voxel) - WIDEST_VOXEL * spacing, 0.0);  // to the centre of an enlarged voxel
    role = here > -DEEPEST * spacing - further ? SHALLOW : DEEP;
    if (gentle && over_particles && abs(here) <= 0.55 * steepest) {
        role = STAND_IN + dot(axis, vec3(0, 2, 4)) + max(downwards, 0.0) + (here > HIGHEST * spacing ? KEEPS_OWN : 0.0);
    }
}
