// The pipe that each emitter pours from, and the grate under each drain. They are only drawn: liquid ignores them.
#include "stage/hit.glsl"

#ifndef PLUMBING
#define PLUMBING 0, 0
#endif
const ivec2 pipes_and_grates = ivec2(PLUMBING);
uniform vec4 pipe_mouth[pipes_and_grates.x + 1];  // centre, radius
uniform vec4 pipe_run[pipes_and_grates.x + 1];    // the unit way back from it, and the length
uniform vec4 grate_area[pipes_and_grates.y + 1];  // the least x and z, then the greatest
uniform vec2 grate_height_and_pitch[pipes_and_grates.y + 1];

const vec4 BRASS = vec4(0.88, 0.72, 0.42, 0), STEEL = vec4(0.55, 0.56, 0.58, 0);

void hit_plumbing(inout Hit hit, vec3 origin, vec3 direction) {
    for (int i = 0; i < pipes_and_grates.x; i++) {
        vec3 axis = pipe_run[i].xyz, offset = origin - pipe_mouth[i].xyz;
        float radius = pipe_mouth[i].w, start = dot(offset, axis), rate = dot(direction, axis);
        vec3 from_axis = offset - start * axis, across = direction - rate * axis;
        float inverse_speed2 = 1.0 / max(dot(across, across), 1e-12), middle = -dot(from_axis, across) * inverse_speed2;
        vec3 closest = from_axis + middle * across;
        float half_chord2 = (radius * radius - dot(closest, closest)) * inverse_speed2, half_chord = sqrt(abs(half_chord2));
        vec2 ends = (vec2(0, pipe_run[i].w) - start) * reciprocal(vec3(rate)).x;
        float by_end = min(ends.x, ends.y), t = max(middle - half_chord, by_end);
        if (half_chord2 > 0.0 && t > 0.0 && t < min(hit.t, min(middle + half_chord, max(ends.x, ends.y)))) {
            // The lip is rounded, and a groove sets off the nozzle.
            float back = (start + t * rate) / radius, groove = (back - 1.5) * 9.0;
            float lean = min(5.0 * back - 1.0, 0.0) - groove * step(abs(groove), 1.0);
            vec3 normal = t == by_end ? -sign(rate) * axis : normalize((from_axis + t * across) / radius + lean * axis);
            hit = plain_hit(t, normal, t == by_end ? 0.1 * STEEL : back < 1.5 ? STEEL : BRASS, METAL + 0.2);
        }
    }
    for (int i = 0; i < pipes_and_grates.y; i++) {
        float t = (grate_height_and_pitch[i].x - origin.y) * reciprocal(direction).y, pitch = grate_height_and_pitch[i].y;
        vec2 at = origin.xz + t * direction.xz - grate_area[i].xy, size = grate_area[i].zw - grate_area[i].xy;
        vec2 room = min(at, size - at);
        if (min(room.x, room.y) > 0.0 && t > 1e-3 * pitch && t < hit.t) {
            float bar = abs(fract((size.x > size.y ? at.x : at.y) / pitch) - 0.5);
            float slot = smoothstep(0.2, 0.3, bar) * step(0.3 * pitch, min(room.x, room.y));
            hit = plain_hit(t, vec3(0, -sign(direction.y), 0), STEEL * (1.0 - 0.97 * slot), METAL + 0.5 + 0.5 * slot);
        }
    }
}
