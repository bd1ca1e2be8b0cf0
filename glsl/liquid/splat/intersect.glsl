// The fragment's side of liquid/splat/outline.glsl.
#include "lib/common.glsl"

in vec4 local_point_and_depth;
flat in vec3 local_eye;
flat in vec3 sides_and_value;  // the value is a particle's speed where that is shown, else 1 for a drop

// The view depths at which this pixel's ray enters and leaves the splat, each 0 if it does not.
vec2 splat_depths(out vec3 local_entry) {
    vec3 point = local_point_and_depth.xyz, direction = point - local_eye;
    float inverse_length2 = 1.0 / dot(direction, direction);
    float middle = -dot(point, direction) * inverse_length2;
    vec3 closest = point + middle * direction;
    float half_chord2 = (1.0 - dot(closest, closest)) * inverse_length2;
    float half_chord = sqrt(max(half_chord2, 0.0));
    local_entry = closest - half_chord * direction;
    vec2 depths = local_point_and_depth.w * (1.0 + middle + vec2(-half_chord, half_chord));
    return half_chord2 > 0.0 ? max(depths, 0.0) * sides_and_value.xy : vec2(0);
}
