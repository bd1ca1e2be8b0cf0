"""The pattern atlas: the ground of a built set, obstacles' finishes, and meshes' own colours, drawn once."""

import functools

import moderngl
import numpy as np

from sandbox.host.ready import ready
from sandbox.render.constants import ATLAS_UNITS, CELL_INSET
from sandbox.render.gl.bindings import Bindings, Values, together
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import NOWHERE
from sandbox.render.gl.targets import Target
from sandbox.render.stage.atlas import FLOOR_TILE, MESH_TILE, atlas_size, texels_of
from sandbox.render.stage.models import Model, built
from sandbox.render.stage.sets import floor_center_and_reach, is_built
from sandbox.render.stage.solids import Listed, is_patterned, models, opaque, own_color
from sandbox.scene import FINISHES, ObstacleBox, ObstacleMesh, Tank

UNITS = {"low": 64, "medium": 128, "high": 128}  # texels
BODY_UNIT = 32  # for the moving bodies of a draft


class Patterns(Bindings):
    pattern_atlas: moderngl.Texture
    pattern_unit: float


@functools.lru_cache(maxsize=16)
def painted_tile(model: Model, side: int) -> np.ndarray:
    """A model's own colours, with a cell for each triangle. Past a texel to a cell, they share."""
    inputs = [model.mesh.file.read_bytes(), built(model).triangles.tobytes(), str(side).encode()]
    return ready("tile", inputs, lambda: [_painted(model, side)])[0]


def _painted(model: Model, side: int) -> np.ndarray:
    from sandbox.geometry.mesh_colors import mesh_colors

    colors, triangles = mesh_colors(model.mesh), built(model).triangles
    assert colors is not None
    across = 1 << len(triangles).bit_length() // 2
    cells = min(across, side)
    texels, inset = side // cells, min(CELL_INSET * cells / side, 0.45)
    steps = (((np.arange(texels) + 0.5) / texels - inset) / (1 - 2 * inset)).clip(0, 1)
    third, second = (each.ravel() for each in np.meshgrid(steps, steps, indexing="ij"))
    # Half of each cell lies beyond its triangle, and takes the colour of the nearest edge.
    weights = np.column_stack([np.maximum(1 - second - third, 0), second, third])
    rows, columns = np.indices((cells, cells)).reshape(2, -1) * (across // cells)
    chosen = triangles[np.minimum(rows * across + columns, len(triangles) - 1)]
    sampled = colors.at(model.mesh, chosen, weights / weights.sum(axis=1, keepdims=True))
    tile = sampled.reshape(cells, cells, texels, texels, 3).swapaxes(1, 2).reshape(side, side, 3)
    return np.pad(np.sqrt(tile) * 255 + 0.5, ((0, 0), (0, 0), (0, 1))).astype(np.uint8)


def prepare_mesh(obstacle: ObstacleMesh, detail: str | None) -> None:
    """The slow part of drawing it for the first time. It needs no OpenGL, so any thread may do it ahead.

    With no level of detail, it is for a draft.
    """
    built(model := Model.of(obstacle))
    if is_patterned(obstacle) and own_color(obstacle):
        painted_tile(model, MESH_TILE * (UNITS[detail] if detail else BODY_UNIT))


@stage("set-up")
def _ground(frame: Frame, unit: int, place: str, tank: Tank) -> Bindings:
    """The same object for as long as the ground's half of the atlas need not be drawn again."""
    given: Values = {
        "unit": unit,
        "tank_size": tank.size,
        "tank_visible": tank.visible,
        "floor_center_and_reach": floor_center_and_reach(tank.size),
    }
    return together(given, defines=[place.upper().replace("-", "_")])


def _draw_finish(frame: Frame, target: Target, unit: int, solid: Listed) -> None:
    given: Values = {
        "tile": solid.tile,
        "unit": unit,
        "half_size": solid.half_size,
        "color": solid.obstacle.color,
        "is_box": solid.obstacle.shape == "box",
        "is_cylinder": solid.obstacle.shape == "cylinder",
        "finish": FINISHES.index(solid.obstacle.finish),
    }
    mesh = Bindings()
    if solid.model:
        trees, _, rows = models(frame)
        mesh = together({"mesh": rows[solid.model][:2], "mesh_trees": trees}, defines=["MESHES"])
    area = texels_of(solid.tile, unit)
    frame.draw("stage/pattern/solid.frag", target, given, mesh, viewport=area, lookups=64)


@stage("set-up")
def _atlas(frame: Frame, unit: int, with_ground: bool = True) -> Patterns:
    scene, target = frame.scenery, frame.target(atlas_size(unit), dtype="f1")
    floor = texels_of(FLOOR_TILE, unit)
    if frame.read("editable"):  # so that the first obstacle with a finish finds its shader compiled
        _draw_finish(frame, target, unit, Listed(0, ObstacleBox(), np.ones(3), (ATLAS_UNITS, 0, 1), None))
    target.clear(0.5, (floor[2], *floor[1:]))
    if is_built(scene) and with_ground:
        ground = _ground(frame, unit, scene.environment.set, scene.tank)
        if target.stale_around(NOWHERE, ground):
            frame.draw("stage/pattern/floor.frag", target, ground, viewport=floor, lookups=64)
    for solid in opaque(frame):
        if solid.model and own_color(solid.obstacle):
            area = texels_of(solid.tile, unit)
            target.texture.write(painted_tile(solid.model, area[2]), area)
        elif is_patterned(solid.obstacle):
            _draw_finish(frame, target, unit, solid)
    if with_ground:  # nothing else is seen from far enough to need them
        target.texture.build_mipmaps(0, 6)
    return Patterns(pattern_atlas=target.texture, pattern_unit=unit, defines=["PATTERNS"])


def body_patterns(frame: Frame) -> Patterns:
    return _atlas(frame, BODY_UNIT, with_ground=False)


@stage("set-up")
def patterns(frame: Frame) -> Patterns | None:
    scene = frame.scenery
    if not (frame.read("editable") or is_built(scene) or any(map(is_patterned, scene.obstacle))):
        return None
    unit = UNITS[frame.read("detail")]
    while 2 * ATLAS_UNITS * unit > frame.device.limits.image_side:
        unit //= 2
    return _atlas(frame, unit)
