// Which liquids are where. A vec4 has a number for each. A *phase* is those that have no boundary between them: it is
// given as 1 for each of its liquids. A liquid's *gap* is the signed distance to its phase, which goes on a little way into
// air and solids. A point is in the phase whose gap is least.
#include "liquid/interior.glsl"

struct Optics {
    vec3 absorption;  // per metre
    vec3 scattering;
    float index;
    float mirror;  // a metal's reflectance, head on; else 0
};

#ifdef LIQUIDS
uniform mat4 liquid_absorptions;  // a column for each, which ends with its index
uniform mat4 liquid_scatterings;  // and with its mirror
uniform mat4 kinship;             // 1 between two of one family

const vec4 TRACES = vec4(1e-4, 1e-6, 1e-6, 1e-6);  // so that where there are no particles, it is the first liquid

float min4(vec4 v) { return min(min(v.x, v.y), min(v.z, v.w)); }

#ifdef PHASES
vec4 gaps_at(vec3 point) { return interior_at(GAPS_SLAB, point); }
#else
vec4 gaps_at(vec3 point) { return vec4(0); }
#endif
#if defined(PHASES) && (defined(REFERENCE) || defined(THROUGH_FIELD))
#define SPLITS_AT_PHASES  // so each leg of a ray is within one
#endif

vec4 phase_of(vec4 gaps) { return step(gaps, vec4(min4(gaps))); }

// Metres from the phase's boundary with any other; negative outside it.
float depth_in(vec4 phase, vec4 gaps) { return 0.5 * (min4(gaps + FAR * phase) - min4(gaps + FAR * (1.0 - phase))); }

// Out of the phase.
vec3 phase_normal(vec4 phase, vec3 point, vec3 fallback) {
    vec3 rise;
    for (int i = 0; i < 3; i++) {
        vec3 along = mat3(1)[i] * voxel;
        rise[i] = depth_in(phase, gaps_at(point - along)) - depth_in(phase, gaps_at(point + along));
    }
    return normalize_or(clamp(rise / voxel, -1e6, 1e6), fallback);
}

// Of the liquids near a point, those of that phase's family alone. So a boundary is sharp unless its liquids mix.
Optics optics_in(vec4 phase, vec3 point) {
    vec4 amounts = (interior_at(AMOUNTS_SLAB, on_own_side(point)) + TRACES) * min(kinship * phase, 1.0);
    vec4 shares = amounts / dot(amounts, vec4(1)), first = liquid_absorptions * shares, second = liquid_scatterings * shares;
    return Optics(first.rgb, second.rgb, first.a, second.a);
}

// Just within a surface. Across liquids that mix, this is far enough to find each as it is, and not the voxels' blur.
Optics optics_beside(vec3 point, vec3 inwards) { return optics_in(phase_of(gaps_at(point)), point + 2.0 * spacing * inwards); }
Optics optics_at(vec3 point) { return optics_beside(point, vec3(0)); }

// A way through the liquids, in steps that each stay within one phase.
struct Walk {
    vec4 gaps;
    vec4 phase;
};

Walk walk_from(vec3 point) {
    vec4 gaps = gaps_at(point);
    return Walk(gaps, phase_of(gaps));
}

// What the next step goes through. It is cut short at a boundary.
Optics walk_on(inout Walk walk, vec3 point, vec3 direction, inout float metres) {
    vec4 phase = walk.phase;
#ifndef SPLITS_AT_PHASES
    vec4 ahead = gaps_at(point + metres * direction);
    float before = max(depth_in(phase, walk.gaps), 1e-3 * spacing), after = depth_in(phase, ahead);
    float share = after < 0.0 ? before / (before - after) : 1.0;
    metres *= share;
    walk = Walk(mix(walk.gaps, ahead, share), phase_of(ahead));
#endif
    return optics_in(phase, point + 0.5 * metres * direction);
}
#else
uniform float ior;
uniform vec3 lone_absorption, lone_scattering;
#ifdef METALLIC
uniform float lone_mirror;
#else
const float lone_mirror = 0.0;
#endif

Optics optics_at(vec3 point) { return Optics(lone_absorption, lone_scattering, ior, lone_mirror); }
Optics optics_beside(vec3 point, vec3 inwards) { return optics_at(point); }

struct Walk {
    float unused;
};

Walk walk_from(vec3 point) { return Walk(0.0); }
Optics walk_on(inout Walk walk, vec3 point, vec3 direction, inout float metres) { return optics_at(point); }
#endif
