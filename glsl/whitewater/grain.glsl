// A speck of spray or bubbles stands for a small cloud of them: a grain in each cell of a grid, of all sizes. A drop is
// drawn out by its speed. A bubble is clear, but for its rim, which reflects totally, and a glint.
#include "lib/common.glsl"
#include "whitewater/chance.glsl"

const float CELLS = 1.5;  // from the cloud's centre to its edge
const float FAINTEST = 0.04;  // strength

// In pixels: half of a cloud's length and width, its streak, and a spacing. `shape` is as placed.
vec4 sizes_of_cloud(vec4 shape, float kind) {
    const float RADIUS = 1.4, LONGEST_STREAK = 4.0;  // spacings
    float streak = min(length(shape.xy), LONGEST_STREAK * shape.z) * (1.0 - kind), radius = max(RADIUS * shape.z, 1.0);
    return vec4(length(vec2(radius, 1.3 * streak)), radius, streak, shape.z);
}

// Its length, and its width.
mat2 axes_of_cloud(vec4 shape, float kind) {
    vec2 along = kind > 0.5 ? vec2(0, 1) : normalize_or(vec3(shape.xy, 0.0), vec3(0, 1, 0)).xy;
    return mat2(along, -along.y, along.x);
}

float amount_of_cloud(float strength) { return smoothstep(FAINTEST, 0.6, strength); }

// In pixels, along the cloud's axes.
struct Grain {
    vec2 center;  // from its cell's
    vec2 drawn;   // its radii, blurred
    float radius;
};

Grain grain_in(vec2 cell, float seed, vec4 sizes, float kind) {
    const vec2 SMALLEST = vec2(0.02, 0.03), LARGEST = vec2(0.11, 0.15);  // radii in spacings, of drops and bubbles
    const float BLUR = 0.9;  // pixels: the radius to which a smaller grain is spread
    vec2 half_cell = 0.5 * sizes.xy / CELLS;
    vec4 chance = scrambled(cell, seed);
    // Small grains far outnumber large ones.
    float squared = chance.z * chance.z;
    float radius = sizes.w * mix(mix(SMALLEST.x, SMALLEST.y, kind), mix(LARGEST.x, LARGEST.y, kind), squared * squared);
    vec2 drawn = min(vec2(0.4 * sizes.z * (0.4 + 0.6 * chance.w), 0.0) + length(vec2(radius, BLUR)), half_cell);
    return Grain((2.0 * chance.xy - 1.0) * (half_cell - drawn), drawn, radius);
}

// Its optical depth, so many of its radii from its centre.
float depth_of_grain(vec2 offset, vec2 drawn, float radius, float kind) {
    float outwards = dot(offset, offset), inside = max(1.0 - outwards, 0.0);
    float dot_ = 2.0 * inside * radius * radius / (drawn.x * drawn.y);
    vec2 from_glint = offset - vec2(0.35, 0.25);
    float ring = saturate(0.7 * inside * drawn.x) * (0.06 + 0.9 * outwards * outwards) + max(1.0 - 14.0 * dot(from_glint, from_glint), 0.0);
    return mix(dot_, ring, kind * smoothstep(1.2, 2.2, radius));
}

// Grains fade towards the cloud's rim. `local` is 1 long there.
float fading_at(vec2 local) { return saturate(3.0 * (1.0 - dot(local, local))); }
