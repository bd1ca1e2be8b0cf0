// Where each solid's surface lies in the atlases that hold its light and its pattern. They share one layout, in
// units: the floor on the left, and on the right a square tile for each obstacle. A tile is split into cells: a box's
// or a sphere's six faces; the slices of the box round a mesh, for its light; or its triangles, for its pattern.
#include "lib/common.glsl"

uniform vec3 floor_center_and_reach;  // x and z; half of the floor's texels lie within this distance of them

const vec3 FLOOR_TILE = vec3(0, 0, ATLAS_UNITS);  // its corner and side
const vec2 FACES = vec2(3, 2), SLICES = vec2(6);
const float MESH_FILL = 0.92;  // the share of that box that a mesh spans

struct Spot {
    vec3 tile;
    vec2 cells;
    vec2 cell;
    vec2 within;  // 0 to 1
};

vec2 inset_of(vec3 tile, vec2 cells, float unit) { return min(CELL_INSET * cells / (tile.z * unit), 0.45); }

// `unit` is in texels.
vec2 uv_of(Spot spot, float unit) {
    vec2 inset = inset_of(spot.tile, spot.cells, unit);
    vec2 at = spot.tile.xy + spot.tile.z * (spot.cell + mix(inset, 1.0 - inset, spot.within)) / spot.cells;
    return at / vec2(2 * ATLAS_UNITS, ATLAS_UNITS);
}

// The inverse, from a place in the tile.
Spot spot_at(vec3 tile, vec2 cells, vec2 at, float unit) {
    vec2 inset = inset_of(tile, cells, unit), within = (fract(at * cells) - inset) / (1.0 - 2.0 * inset);
    return Spot(tile, cells, floor(at * cells), clamp(within, 0.0, 1.0));
}

vec2 cell_numbered(float index, float across) {
    float row = floor((index + 0.5) / across);
    return vec2(index - row * across, row);
}

// The whole floor fits, ever coarser with distance.
vec2 floor_to_square(vec2 xz) {
    vec2 offset = xz - floor_center_and_reach.xy;
    return 0.5 + 0.5 * offset / (abs(offset) + floor_center_and_reach.z);
}

vec2 square_to_floor(vec2 within) {
    vec2 offset = 2.0 * within - 1.0;
    return floor_center_and_reach.xy + floor_center_and_reach.z * offset / max(1.0 - abs(offset), 1e-3);
}

// `local` runs from -1 to 1 across the solid.
Spot on_face(vec3 tile, vec3 local) {
    vec3 size = abs(local);
    float axis = size.x >= max(size.y, size.z) ? 0.0 : size.y >= size.z ? 1.0 : 2.0;
    vec3 turned = axis == 0.0 ? local : axis == 1.0 ? local.yzx : local.zxy;
    return Spot(tile, FACES, vec2(axis, step(0.0, turned.x)), 0.5 + 0.5 * turned.yz / max(abs(turned.x), 1e-9));
}

vec3 face_to_local(Spot spot) {
    vec3 turned = 2.0 * vec3(spot.cell.y, spot.within) - 1.0;
    return spot.cell.x == 0.0 ? turned : spot.cell.x == 1.0 ? turned.zxy : turned.yzx;
}

float cells_for(float triangles) { return exp2(ceil(0.5 * log2(max(triangles, 1.0)) - 0.01)); }
