// The ground of a built set, and the bed of the tank on it.
#include "stage/atlas.glsl"
#include "stage/pattern/materials.glsl"

uniform vec3 tank_size;
uniform bool tank_visible;
uniform float unit;
in vec2 uv;
out vec4 root;

vec3 bed(vec2 at, float width, vec3 pale, vec3 deep, vec3 grout_color, vec3 border) {
    // A whole number of tiles, as near to 5 cm as leaves a small tank enough of them.
    vec2 counts = max(round(tank_size.xz / min(0.05, max(tank_size.x, tank_size.z) / 16.0)), 1.0), place = at / tank_size.xz * counts;
    float size = tank_size.x / counts.x;
    vec2 from_wall = floor(min(place, counts - place));
    bool in_border = min(from_wall.x, from_wall.y) == 2.0;
    return tiles(place * size, size, in_border ? border : pale, in_border ? 0.5 * border : deep, grout_color, width);
}

void main() {
    vec2 at = square_to_floor(spot_at(FLOOR_TILE, vec2(1), uv, unit).within), texel = fwidth(at);
    float width = sqrt(texel.x * texel.y);
    bool in_tank = tank_visible && at == clamp(at, vec2(0), tank_size.xz);
#if defined(TABLE)
    vec3 albedo = planks(at + vec2(0.0, 0.06), width);
    if (in_tank) albedo = bed(at, width, vec3(0.68, 0.65, 0.56), vec3(0.55, 0.5, 0.4), vec3(0.25, 0.22, 0.18), vec3(0.05, 0.12, 0.3));
#elif defined(DARK_STUDIO)
    vec3 albedo = vec3(0.022, 0.025, 0.03) * stone_grain(0.6 * at, 0.6 * width);
    if (in_tank) albedo = bed(at, width, vec3(0.62), vec3(0.48, 0.52, 0.56), vec3(0.08), vec3(0.04, 0.06, 0.1));
#else
    vec3 albedo = flagstones(at + vec2(0.1, 0.13), width);
    if (in_tank) albedo = bed(at, width, vec3(0.62, 0.72, 0.7), vec3(0.25, 0.52, 0.6), vec3(0.3, 0.36, 0.36), vec3(0.03, 0.12, 0.36));
#endif
    root = vec4(sqrt(max(albedo, 0.0)), 1.0);
}
