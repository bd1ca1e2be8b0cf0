// The dye at a point, and along a way.
#include "liquid/field.glsl"

#ifdef DYE
uniform sampler3D dye_sums;  // absorption per metre times particles; particles
uniform vec3 dye_low, dye_high;  // its box, which holds all the dye
uniform vec2 dye_step_and_most;  // its voxel, in metres; and the most steps that a ray takes through it
uniform float dye_scattering;  // of the colours that it does not absorb, over its absorption of the others

// Over the particles near a point, from a volume that is laid out as `dye_sums` is.
vec3 mean_at(sampler3D volume, vec3 point) {
    vec4 sums = textureLod(volume, (on_own_side(point) - dye_low) / (dye_high - dye_low), 0.0);
    return sums.rgb / max(sums.a, 1e-4);
}

vec3 dye_at(vec3 point) { return mean_at(dye_sums, point); }
vec3 scattering_by(vec3 dye) { return dye_scattering * (max3(dye) - dye); }

// The part of a way that is within the dye's box.
vec2 dyed_span(vec3 point, vec3 direction, float metres) {
    vec2 span = clamp(box_span(point, reciprocal(direction), dye_low, dye_high), 0.0, max(metres, 0.0));
    return vec2(span.x, max(span.x, span.y));
}

// The length of all its steps but the last, so that no band shows where one more is needed.
float stride_over(float metres) { return max(dye_step_and_most.x, metres / dye_step_and_most.y); }
#else
vec3 dye_at(vec3 point) { return vec3(0); }
vec3 scattering_by(vec3 dye) { return vec3(0); }
float stride_over(float metres) { return max(LOOK_INTERIOR_STRIDE * voxel.y, metres / float(MOST_INTERIOR_STEPS)); }
#endif

// The share of light that dye lets through, along a way inside the liquid.
vec3 past_dye(vec3 point, vec3 direction, float metres) {
    vec3 depth = vec3(0);
#ifdef DYE
    vec2 span = dyed_span(point, direction, metres);
    float t = span.x, stride = stride_over(span.y - span.x);
    do {
        float length_ = min(stride, span.y - t);
        depth += length_ * dye_at(point + (t + 0.5 * length_) * direction);
        t += stride;
    } while (t < span.y);
#endif
    return exp(-min(depth, 60.0));
}
