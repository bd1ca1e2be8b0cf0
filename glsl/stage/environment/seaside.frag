// A clear day over the sea. The sky is sunlight scattered once by a flat layer of molecules and haze, in closed
// form, plus an even glow for what is scattered again, or comes back from the ground.
#include "stage/environment/paint.glsl"
#include "lib/optics.glsl"

uniform vec3 rayleigh, haze;  // optical depths, straight up
uniform vec3 above_the_air;   // the sun's colour there

const float FORWARD = 0.72;  // the mean cosine of scattering by haze

// How much air lies along a ray, over that straight up (Rozenberg 1966).
float air_mass(float height) { return 1.0 / (height + 0.025 * exp(-11.0 * height)); }

vec3 clear_sky(vec3 direction) {
    vec3 depth = rayleigh + haze;
    float seen = air_mass(max(direction.y, 0.0)), lit = air_mass(sun_direction.y), cosine = dot(direction, sun_direction);
    float by_molecules = 0.75 * (1.0 + cosine * cosine);
    float by_haze = (1.0 - FORWARD * FORWARD) / pow(1.0 + FORWARD * FORWARD - 2.0 * FORWARD * cosine, 1.5);
    seen = abs(seen - lit) < 1e-3 ? lit + 1e-3 : seen;
    vec3 once = (rayleigh * by_molecules + haze * by_haze) / depth * seen / (seen - lit) * (exp(-depth * lit) - exp(-depth * seen));
    vec3 again = 2.6 * sqrt(sun_direction.y * (1.0 - exp(-depth * lit))) * (1.0 - exp(-depth * seen));
    return above_the_air * 0.25 * (once + again);
}

vec3 with_clouds(vec3 direction) {
    vec3 sunlight = above_the_air * exp(-(rayleigh + haze) * air_mass(sun_direction.y)), color = clear_sky(direction);
    float shaded_side = clouds(normalize(direction + 0.03 * sun_direction), vec2(1.7), 0.6);
    vec3 cloud = 0.6 * color + sunlight * (1.0 - 0.55 * shaded_side);
    return mix(color, cloud, clouds(direction, vec2(1.7), 0.53));
}

void main() {
    vec2 at = angles();
    vec3 direction = direction_of(at), horizon = clear_sky(direction_of(vec2(at.x, 1.5)));
    // The sea is far below. Its waves turn their near faces to the eye, so it mirrors the sky from higher up.
    float down = max(-direction.y, 1e-3), swell = fractal_noise(direction.xz / (down + 0.01) * vec2(5.0, 9.0));
    float slant = saturate(down + 0.2 + 0.42 * (swell - 0.5) * smoothstep(0.0, 0.08, down));
    vec3 mirrored = direction.y > 0.0 ? with_clouds(direction) : clear_sky(normalize(vec3(direction.x, slant + 0.15, direction.z)));
    vec3 deep = above_the_air * sun_direction.y * mix(vec3(0.003, 0.028, 0.062), vec3(0.004, 0.055, 0.07), saturate(3.0 * down));
    vec3 sea = mix(mix(deep, mirrored, fresnel(slant, 0.75)), horizon, 0.35 * exp(-70.0 * down));
    float coast = 5.0 * (fractal_noise(vec2(0.09 * at.x + 30.0, 2.0)) - 0.12) * panel(at, vec2(-52.0, 0.0), vec2(26.0, 40.0), 12.0);
    vec3 color = mix(mirrored, horizon * vec3(0.3, 0.42, 0.56), 1.0 - smoothstep(-0.12, 0.12, at.y - coast + 0.2));
    radiance = vec4(mix(color, sea, 1.0 - smoothstep(-0.15, 0.05, at.y)), 1.0);
}
