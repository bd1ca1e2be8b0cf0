// A grid whose cells each list the balls that reach into them.
#include "lib/common.glsl"

uniform vec3 bins_low;
uniform float bin_side;
uniform ivec3 bins_shape;
uniform sampler2D bins;  // where its list starts and ends; and the cross-sections of its foam's bubbles, per cubic metre

vec4 listed(sampler2D list, int index) { return texelFetch(list, ivec2(index & (LIST_WIDTH - 1), index / LIST_WIDTH), 0); }

bool is_bin(ivec3 at) { return at == clamp(at, ivec3(0), bins_shape - 1); }
vec3 bin_at(ivec3 at) { return listed(bins, at.x + bins_shape.x * (at.y + bins_shape.y * at.z)).xyz; }

// The bubbles that a ray there meets in a metre.
float foam_at(vec3 point) {
    ivec3 at = ivec3(floor((point - bins_low) / bin_side));
    return is_bin(at) ? bin_at(at).z : 0.0;
}
