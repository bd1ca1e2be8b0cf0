// For a pass that measures each voxel's distance from some of the solids.
#include "gl/volume.glsl"
#include "liquid/box.glsl"
#include "stage/solids.glsl"

uniform int chosen_count;
uniform vec2 chosen_and_kind[MAX_SOLIDS];  // a sphere is 0, a prism 1 and a mesh 2

vec3 voxel_center() { return field_low + (vec3(voxel_at(gl_FragCoord.xy)) + 0.5) * voxel; }
