// For each voxel of the field, how much of the tracers' dye is shown there, and how much of the particles'. Over a few
// voxels, the sum is the particles'. Each share is one number for all colours, so no hue appears that no dye has.
#include "gl/volume.glsl"

uniform sampler3D dye_sums;  // as in liquid/dye/dye.glsl
uniform sampler3D broad_tracers, broad_particles;
uniform vec3 box_low, box_voxel, broad_low, broad_size;
out vec4 shares;  // the tracers' and the particles', each times the particles in the voxel; alpha is those particles

const float MOST_SURPLUS = 1.5;  // the two part ways a little, and a thread should not fade for that
const int REACH = 3;             // voxels; a narrower streak of dye may well be a bundle of threads
const float MIXING = 0.2;        // dye that changes by this share of itself within that reach is all in threads

float total(vec3 dye) { return dye.r + dye.g + dye.b; }

float change_to(ivec3 index, vec3 dye) {
    vec4 sums = clamped(dye_sums, index);
    return sums.a > 1e-4 ? total(abs(sums.rgb / sums.a - dye)) : 0.0;
}

// Stirring an evenly dyed liquid draws no threads, so there the tracers would show only their own grain. Along each
// axis the lesser change counts, so that such a liquid is even right up to its edge.
float unevenness(ivec3 index, vec3 dye) {
    float change = 0.0;
    for (int axis = 0; axis < 3; axis++) {
        ivec3 along = REACH * ivec3(equal(ivec3(axis), ivec3(0, 1, 2)));
        change += min(change_to(index - along, dye), change_to(index + along, dye));
    }
    return total(dye) > 0.0 ? min(change / (MIXING * total(dye)), 1.0) : 1.0;
}

void main() {
    ivec3 index = voxel_at(gl_FragCoord.xy);
    vec4 sums = clamped(dye_sums, index);
    vec3 at = (box_low + (vec3(index) + 0.5) * box_voxel - broad_low) / broad_size;
    float traced = total(textureLod(broad_tracers, at, 0.0).rgb) / max(total(textureLod(broad_particles, at, 0.0).rgb), 1e-9);
    float shown = unevenness(index, sums.rgb / max(sums.a, 1e-4));
    shares = sums.a * vec4(shown / max(traced / MOST_SURPLUS, 1.0), 1.0 - shown * min(traced, 1.0), 0.0, 1.0);
}
