// What varies within the liquid, on the field's voxels. Shaders have no samplers to spare, so one texture holds it all,
// as slabs that lie side by side.
#include "liquid/field.glsl"

// The light is in the last, however many there are.
const float AMOUNTS_SLAB = 0.0, GAPS_SLAB = 1.0;

#if defined(LIQUIDS) || defined(CLOUDY)
uniform sampler3D interior;
uniform vec3 interior_shape;  // of one slab
uniform vec3 interior_step;   // in voxels, from one slab to the next
uniform float last_slab;

vec4 interior_at(float slab, vec3 point) {
    vec3 at = clamp((point - field_low) / voxel, vec3(0.5), interior_shape - 0.5);
    return textureLod(interior, (at + slab * interior_step) / (interior_shape + last_slab * interior_step), 0.0);
}
#endif
