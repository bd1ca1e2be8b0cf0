"""The broad phase of Liu et al. (2020): the scene beyond the pool's surface, warped by Snell's law."""

import itertools
import math
from dataclasses import replace

import moderngl
import numpy as np

from sandbox.geometry.parts import shaded_part
from sandbox.particles import FloatArray
from sandbox.render.constants import FAR
from sandbox.render.gl.bindings import Bindings, Values
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import COPY, Frame, stage
from sandbox.render.gl.vertices import upload
from sandbox.render.liquid.extent import Extent, extent
from sandbox.render.liquid.field import field
from sandbox.render.stage.background import jittered_view
from sandbox.render.stage.models import Model
from sandbox.render.stage.solids import opaque, solids

COLUMNS = (16, 16)  # in which the pool's level is measured
BEYOND_THE_TANK = (1.1, 1.25, 1.5, 2, 3, 5, 9, 20, 60)  # more divisions, in half sides from its middle
SMALLEST_BOX = 6 / 32  # of the floor's side; a box is divided as finely as the floor, and as if no smaller
SPHERE_DIVISIONS = 8
CYLINDER_DIVISIONS = 16  # at the least, of each quarter of its side
MESH_EDGES_ACROSS = 8
MOST_SUBDIVIDED_TRIANGLES = 20_000


class Pool(Bindings):
    """For methods/two_phase/warp.glsl."""

    broad_phase_map: moderngl.Texture
    ior_of_pool: float
    broad_phase: bool


def _square(divisions: int, beyond: tuple[float, ...] = ()) -> FloatArray:
    """The triangles of a grid from -1 to 1 and on through the lines beyond, as (x, z) corners."""
    lines = np.concatenate([np.negative(beyond[::-1]), np.linspace(-1, 1, divisions + 1), beyond])
    cells = np.array(list(itertools.product(range(len(lines) - 1), repeat=2)))
    corners = cells[:, None] + np.array([(0, 0), (0, 1), (1, 0), (1, 0), (0, 1), (1, 1)])
    return lines[corners.reshape(-1, 2)].astype(np.float32)


def _cube(divisions: int) -> tuple[FloatArray, FloatArray]:
    square = _square(divisions)
    faces = [np.insert(square, axis, side, axis=1) for axis in range(3) for side in (-1, 1)]
    normals = np.repeat(
        [side * np.eye(3)[axis] for axis in range(3) for side in (-1, 1)], len(square), axis=0
    )
    return np.concatenate(faces), normals.astype(np.float32)


def _cylinder(divisions: int) -> tuple[FloatArray, FloatArray]:
    """A cube, with each square about its y axis drawn in to a circle."""
    position, normal = _cube(divisions)
    across = position[:, ::2]
    radial = across / np.linalg.norm(across, axis=1, keepdims=True).clip(1e-9)
    position[:, ::2] = radial * np.abs(across).max(axis=1, keepdims=True)
    normal[:, ::2] = radial * (normal[:, 1:2] == 0)
    return position, normal


def _subdivided(model: Model) -> tuple[FloatArray, FloatArray]:
    corners = shaded_part(model.mesh, model.facets).transpose(2, 0, 1, 3)  # corner, triangle, kind
    longest = np.linalg.norm(corners[:, :, 0] - np.roll(corners[:, :, 0], 1, axis=0), axis=-1).max()
    for _ in range(math.ceil(math.log2(longest * MESH_EDGES_ACROSS))):
        if 4 * corners.shape[1] > MOST_SUBDIVIDED_TRIANGLES:
            break
        a, b, c = corners
        ab, bc, ca = (a + b) / 2, (b + c) / 2, (c + a) / 2
        corners = np.concatenate([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]], axis=1)
    position, normal = corners.transpose(2, 1, 0, 3).reshape(2, -1, 3)
    return position, normal


@stage("set-up")
def _model(frame: Frame, shape: str | Model, divisions: int = 0) -> Geometry:
    """`divisions` are a prism's or the floor's."""
    if isinstance(shape, Model):
        position, normal = _subdivided(shape)
    elif shape in ("base", "floor"):
        position = np.insert(_square(divisions, BEYOND_THE_TANK * (shape == "floor")), 1, 0, axis=1)
        normal = np.broadcast_to(np.array([0, 1, 0], np.float32), position.shape)
    elif shape == "box":
        position, normal = _cube(divisions)
    elif shape == "cylinder":
        position, normal = _cylinder(max(divisions, CYLINDER_DIVISIONS))
    else:
        evenly_spread = np.tan(_cube(SPHERE_DIVISIONS)[0] * np.float32(math.pi / 4))
        position = normal = evenly_spread / np.linalg.norm(evenly_spread, axis=1, keepdims=True)
    arrays = {"position": position, "normal": normal}
    attributes = [upload(frame, name, np.ascontiguousarray(array)) for name, array in arrays.items()]
    return Geometry(moderngl.TRIANGLES, len(position), attributes)


def _highest_particles(liquid: Extent) -> FloatArray:
    """The top of the liquid in columns one spacing wide; -FAR where there is none."""
    low, high, counts = (
        liquid.voxels.low[::2, None],
        liquid.voxels.high[::2, None],
        np.array(COLUMNS)[:, None],
    )
    pitch = (high - low) / counts
    place = (liquid.by_axis[::2] - low.astype(np.float32)) / pitch.astype(np.float32)
    column = np.floor(place).clip(0, counts - 1)
    within = np.flatnonzero((np.abs(place - column - 0.5) * pitch <= liquid.spacing / 2).all(axis=0))
    x, z = column[:, within].astype(np.intp)
    tops = np.full(COLUMNS, -FAR, np.float32)
    np.maximum.at(tops, (z, x), liquid.by_axis[1, within] + liquid.spacing / 2)
    return tops


@stage("broad phase")
def _level(frame: Frame, source: str) -> moderngl.Texture:
    """The pool's level stays on the GPU, in one texel, so that measuring it stalls nothing."""
    columns, level = frame.target(COLUMNS, "columns", channels=1), frame.target((1, 1), "level", channels=1)
    if source == "field":
        frame.draw("methods/two_phase/columns.frag", columns, field(frame), solids(frame))
    else:
        columns.texture.write(_highest_particles(extent(frame)))
    frame.draw("methods/two_phase/level.frag", level, extent(frame).box, {"columns": columns.texture})
    return level.texture


@stage("broad phase")
def warped_scene(
    frame: Frame, warped: bool, level: str, foreground: bool, whole_floor: bool, divisions: int
) -> Pool:
    """`foreground` keeps what is on the eye's side of the surface. The floor may end at the tank.

    The warp is not linear, so with few `divisions` long edges cut corners (the paper's figure 12).
    """
    scene = frame.scene
    pool = Pool(broad_phase_map=_level(frame, level), ior_of_pool=scene.material.ior, broad_phase=warped)
    models: list[tuple[Geometry, np.ndarray, int]] = []
    if scene.environment.floor or scene.tank.visible:
        ground = "floor" if whole_floor and scene.environment.floor else "base"
        models.append((_model(frame, ground, divisions), np.array(scene.tank.size) / 2, -1))
    for index, (_, obstacle, half, _, model, _) in enumerate(opaque(frame)):
        if model:
            models.append((_model(frame, model), np.full(3, 2 * half.max()), index))
        else:
            share = np.clip(2 * half.max() / max(scene.tank.size), SMALLEST_BOX, 1)
            across = 0 if obstacle.shape == "sphere" else math.ceil(divisions * share)
            models.append((_model(frame, obstacle.shape, across), half, index))

    uniforms = (
        pool,
        solids(frame),
        extent(frame).box,
        jittered_view(frame),
        {"keeps_foreground": foreground},
    )
    width, height = frame.view.size
    target = frame.target((width, height + 1), depth=True)
    target.clear()
    frame.draw(COPY, target, {"source": pool.broad_phase_map}, viewport=(0, 0, 1, 1))
    shaders = ("methods/two_phase/broad.vert", "methods/two_phase/broad.frag")
    for geometry, scale, index in models:
        given: Values = {"solid_index": index, "model_scale": scale}
        frame.draw(
            shaders,
            target,
            given,
            *uniforms,
            geometry=geometry,
            depth_test="<",
            viewport=(0, 1, width, height),
        )
    # The view from under water costs more, so it is compiled in only where the eye could be wet.
    defines = ["SUBMERGED"] if extent(frame).holds(frame.view.eye) else []
    return replace(pool, broad_phase_map=target.texture, defines=defines)
