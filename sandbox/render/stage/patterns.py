"""The pattern atlas: the ground of a built set, obstacles' finishes, and meshes' own colours, drawn once."""

from collections.abc import Hashable

import moderngl
import numpy as np

from sandbox.render.constants import ATLAS_UNITS, CELL_INSET
from sandbox.render.gl.bindings import Bindings, Values
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.stage.atlas import FLOOR_TILE, UNBAKED, atlas_size, lay_out, texels_of
from sandbox.render.stage.sets import PLACES, floor_center_and_reach, is_built
from sandbox.render.stage.solids import (
    by_kind,
    is_patterned,
    mesh_versions,
    model_of,
    models_of,
    own_colors,
    shapes,
)
from sandbox.scene import FINISHES, Mesh, Obstacle, Tank
from sandbox.shapes import center_and_half_size

UNITS = {"low": 64, "medium": 128, "high": 128}  # texels


class Patterns(Bindings):
    pattern_atlas: moderngl.Texture
    pattern_unit: float


def _own_colors(obstacle: Obstacle, triangles: np.ndarray, side: int) -> np.ndarray | None:
    """A tile with a cell for each triangle. Past a texel to a cell, they share."""
    if not isinstance(obstacle, Mesh) or (colors := own_colors(obstacle)) is None:
        return None
    across = 1 << len(triangles).bit_length() // 2
    cells = min(across, side)
    texels, inset = side // cells, min(CELL_INSET * cells / side, 0.45)
    steps = (((np.arange(texels) + 0.5) / texels - inset) / (1 - 2 * inset)).clip(0, 1)
    third, second = (each.ravel() for each in np.meshgrid(steps, steps, indexing="ij"))
    # Half of each cell lies beyond its triangle, and takes the colour of the nearest edge.
    weights = np.column_stack([np.maximum(1 - second - third, 0), second, third])
    rows, columns = np.indices((cells, cells)).reshape(2, -1) * (across // cells)
    chosen = triangles[np.minimum(rows * across + columns, len(triangles) - 1)]
    sampled = colors.at(obstacle, chosen, weights / weights.sum(axis=1, keepdims=True))
    tile = sampled.reshape(cells, cells, texels, texels, 3).swapaxes(1, 2).reshape(side, side, 3)
    return np.pad(np.sqrt(tile) * 255 + 0.5, ((0, 0), (0, 0), (0, 1))).astype(np.uint8)


@stage("set-up")
def _atlas(
    frame: Frame,
    unit: int,
    place: str | None,
    tank: Tank,
    obstacles: tuple[Obstacle, ...],
    versions: tuple[tuple[Mesh, Hashable], ...],
) -> Patterns:
    """It reads nothing of the scene but these, so that a slider does not draw it again."""
    target = frame.target(atlas_size(unit), dtype="f1")
    target.clear(0.5)
    if place:
        given: Values = {
            "unit": unit,
            "tank_size": tank.size,
            "tank_visible": tank.visible,
            "floor_center_and_reach": floor_center_and_reach(tank.size),
        }
        defines, area = [place.upper().replace("-", "_")], texels_of(FLOOR_TILE, unit)
        frame.draw("stage/pattern/floor.frag", target, given, defines=defines, viewport=area, lookups=64)
    for obstacle, tile in zip(obstacles, lay_out(obstacles, max(tank.size)), strict=True):
        if not is_patterned(obstacle):
            continue
        area = texels_of(tile, unit)
        mesh: Values = {}
        if isinstance(obstacle, Mesh):
            distinct, stamps = zip(*versions, strict=True)
            models, slot = models_of(frame, distinct, stamps), distinct.index(model_of(obstacle))
            if (texels := _own_colors(obstacle, models.triangles[slot], area[2])) is not None:
                target.texture.write(texels, area)
                continue
            mesh = {"mesh": models.rows[slot], "mesh_trees": models.trees}
        solid: Values = {
            "tile": tile,
            "unit": unit,
            "half_size": center_and_half_size(obstacle)[1],
            "color": obstacle.color,
            "is_box": obstacle.shape == "box",
            "finish": FINISHES.index(obstacle.finish),
        }
        defines = ["MESHES"] if mesh else []
        frame.draw(
            "stage/pattern/solid.frag", target, solid, mesh, defines=defines, viewport=area, lookups=64
        )
    target.texture.build_mipmaps(0, 6)
    return Patterns(pattern_atlas=target.texture, pattern_unit=unit, defines=["PATTERNS"])


@stage("set-up")
def _plain_atlas(frame: Frame) -> Patterns:
    scene, target = frame.scene, frame.target(atlas_size(4), dtype="f1")
    tiles = lay_out([obstacle for _, obstacle in by_kind(scene)], max(scene.tank.size))
    target.clear((*np.sqrt(PLACES[scene.environment.set].floor_color), 1))
    for tile, color in zip(tiles, shapes(frame).solid_color, strict=False):
        target.clear(tuple(np.sqrt(color)), texels_of(tile, 4))
    target.texture.build_mipmaps(0, 6)
    return Patterns(pattern_atlas=target.texture, pattern_unit=4, defines=["PATTERNS"])


@stage("set-up")
def patterns(frame: Frame) -> Patterns | None:
    scene = frame.scene
    obstacles = tuple(obstacle for _, obstacle in by_kind(scene))
    if not (is_built(scene) or any(map(is_patterned, obstacles))):
        return None
    if frame.read("detail") == UNBAKED:
        return _plain_atlas(frame)
    unit = UNITS[frame.read("detail")]
    while 2 * ATLAS_UNITS * unit > frame.device.limits.image_side:
        unit //= 2
    place = scene.environment.set if is_built(scene) else None
    return _atlas(frame, unit, place, scene.tank, obstacles, tuple(mesh_versions(frame).items()))
