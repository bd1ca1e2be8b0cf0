"""Gives each obstacle a tile in the atlases of light and of pattern. stage/atlas.glsl reads them."""

from collections.abc import Sequence

from sandbox.geometry.shapes import center_and_half_size
from sandbox.render.constants import ATLAS_UNITS
from sandbox.render.gl.rects import Rect
from sandbox.render.gl.targets import Size
from sandbox.scene import Mesh, Obstacle

Tile = tuple[int, int, int]  # corner and side, in units
FLOOR_TILE = (0, 0, ATLAS_UNITS)
NO_TILE = (0, 0, 0)
MESH_TILE = 8  # unless the mesh is large, or the atlas crowded
_SMALLEST = 2


def lay_out(obstacles: Sequence[Obstacle], scene_scale: float) -> list[Tile]:
    """Larger things get larger tiles, and so do meshes, whose light fills a volume."""

    def wanted(obstacle: Obstacle) -> int:
        share = 2 * center_and_half_size(obstacle)[1].max() / scene_scale
        return 16 if share > 0.7 else MESH_TILE if share > 0.25 or isinstance(obstacle, Mesh) else 4

    sides = [wanted(obstacle) for obstacle in obstacles]
    while sum(side**2 for side in sides) > ATLAS_UNITS**2 and max(sides) > _SMALLEST:
        sides[sides.index(max(sides))] //= 2
    # Largest first along Morton's curve, on which squares whose sides are powers of two leave no gaps.
    tiles, used = [FLOOR_TILE] * len(sides), 0
    for index in sorted(range(len(sides)), key=lambda index: -sides[index]):
        x, y = (sum((used >> 2 * bit + odd & 1) << bit for bit in range(8)) for odd in (0, 1))
        tiles[index], used = (ATLAS_UNITS + x, y, sides[index]), used + sides[index] ** 2
    return tiles


def atlas_size(unit: int) -> Size:
    return 2 * ATLAS_UNITS * unit, ATLAS_UNITS * unit


def texels_of(tile: Tile, unit: int) -> Rect:
    return tile[0] * unit, tile[1] * unit, tile[2] * unit, tile[2] * unit
