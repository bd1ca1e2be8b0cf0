// The option `mirror_entry`, which rests on no paper.
#include "shading/liquid.glsl"

// Where it acts. Each pair is where that begins and ends.
const vec2 FACING = vec2(0.45, 0.7);      // the cosine of incidence; above it, a pixel is not at an outline
const vec2 CURVED = vec2(0.01, 0.025);    // radians per spacing; a flat face has none
const vec2 TRULY_STEEPER = vec2(0.2, 0.4);  // a loss of cosine that noise does not explain

// Near an outline a ray leaves almost at the critical angle, so any noise in the back normal would flip it
// to total reflection and speckle the edge. There the ray leaves no more steeply than it came in, as it
// would from any round body.
vec3 mirror_entry(vec3 outward, Front front) {
    float cos_entry = -dot(front.refracted, front.normal), cos_exit = dot(front.refracted, outward);
    float at_outline = 1.0 - ramp(FACING, -dot(front.incident, front.normal));
    float curvature = front.turn * spacing / footprint(front.depth);
    at_outline *= ramp(CURVED, curvature);
    float nearly = 1.0 - ramp(TRULY_STEEPER, cos_entry - cos_exit);
    float wanted = min(max(cos_exit, mix(cos_exit, cos_entry, at_outline * nearly)), 1.0);
    vec3 sideways = normalize_or(outward - cos_exit * front.refracted, vec3(0));
    return wanted * front.refracted + sqrt(1.0 - wanted * wanted) * sideways;
}
