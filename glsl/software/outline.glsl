// One vertex works out all three corners, for software/outline.geom.
#include "liquid/splat/corner.glsl"

out Outline {
    vec4 clip[3];
    vec3 local[3];
    vec3 local_eye;
    vec3 sides_and_value;
} outline;

void outline_splat(Splat splat, float value) {
    for (int i = 0; i < 3; i++) {
        Corner corner = corner_of(splat, i);
        outline.clip[i] = corner.clip;
        outline.local[i] = corner.local;
        outline.local_eye = corner.local_eye;
        outline.sides_and_value = vec3(corner.sides, value);
    }
}
