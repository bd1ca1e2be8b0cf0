"""The particles' dye, summed into the field's voxels; and where it has tracers, into finer ones."""

import math

import moderngl
import numpy as np

from sandbox.geometry.shapes import Vector
from sandbox.particles import FloatArray
from sandbox.render.constants import MOST_INTERIOR_STEPS
from sandbox.render.gl.bindings import Bindings, Values
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Sheets, Volume, uneven
from sandbox.render.gl.vertices import upload
from sandbox.render.liquid.extent import Box, Voxels, bounds_of, extent, points_with
from sandbox.render.liquid.field import field, particle_counts
from sandbox.render.liquid.walls import has_walls, walls

_CORNER_SHEETS = [f"{color}_{half}" for color in ("red", "green", "blue") for half in ("lower", "upper")]
_MOST_FINE_STEPS = 256
_FINER = {"low": 4.0, "medium": 6.0, "high": 8.0}  # fine voxels along one of the field's
_MOST_FINE = 6_000_000
_BLOCK = 4  # of the field's voxels: the fine box grows in these, so that it is seldom reallocated
_BROAD = 3  # likewise: the cells in which tracers and particles are to agree
_UNSEEN = 2e-4  # an optical depth across a particle; less counts as no dye


class Dye(Bindings):
    """For liquid/dye/dye.glsl."""

    box: Box
    dye_sums: moderngl.Texture3D
    dye_low: Vector
    dye_high: Vector
    dye_step_and_most: tuple[float, float]
    field: Bindings | None  # if it tells the sides of walls apart


def _within(frame: Frame, sums: moderngl.Texture3D, voxels: Voxels, most_steps: int) -> Dye:
    return Dye(
        box=extent(frame).box,
        dye_sums=sums,
        dye_low=voxels.low,
        dye_high=voxels.high,
        dye_step_and_most=(float(voxels.voxel[1]), most_steps),
        field=field(frame) if has_walls(frame) else None,
        defines=["DYE"],
    )


def voxel_sums(frame: Frame, values: FloatArray, roughly: bool = False) -> Volume:
    """Within a stage: the sums of three numbers that each particle carries, and then the particles' count.

    Roughly, each counts in one voxel alone, which takes a sixth of the writes.
    """
    liquid, apart, points = extent(frame), has_walls(frame), points_with(frame, "dye", values)
    sums = frame.volume(liquid.voxels.shape, "sums")
    if roughly:
        sums.clear()
        frame.draw(
            ("draft/dye.vert", "liquid/dye/point.frag"), sums, liquid.box, geometry=points, blend="add"
        )
        return sums
    corners = frame.sheets(liquid.voxels.shape, "corners", count=len(_CORNER_SHEETS))
    corners.clear()
    shaders = ("liquid/field/deposit.vert", "liquid/dye/deposit.frag")
    sides = walls(frame) if apart else Bindings()
    frame.draw(shaders, corners, liquid.box, sides, defines=["DYE"], geometry=points, blend="add")
    sources = dict(zip(_CORNER_SHEETS, corners.textures, strict=True))
    counts = {"counts": particle_counts(frame, apart).texture}
    frame.draw("liquid/dye/gather.frag", sums, sources, counts, lookups=25)
    return sums


@stage("dye")
def _sums(frame: Frame) -> Dye:
    liquid = extent(frame)
    sums = voxel_sums(frame, liquid.particles.dye, roughly=not frame.look.has_fine_dye)
    return _within(frame, sums.volume, liquid.voxels, MOST_INTERIOR_STEPS)


def _divided(low: Vector, high: Vector, side: float) -> Voxels:
    nx, ny, nz = (uneven(math.ceil(length / side - 1e-6)) for length in high - low)
    return Voxels(low, (high - low) / (nx, ny, nz), (nx, ny, nz))


def _place_of(voxels: Voxels) -> Values:
    return {"box_low": voxels.low, "box_voxel": voxels.voxel}


def _gather(frame: Frame, points: Geometry, voxels: Voxels, result: Sheets, spare: Sheets) -> None:
    """Absorption per metre, a little blurred."""
    spare.clear()
    shaders = ("liquid/dye/point.vert", "liquid/dye/point.frag")
    frame.draw(shaders, spare, _place_of(voxels), geometry=points, blend="add")
    for axis, source, target in zip(np.eye(3), (spare, result, spare), (result, spare, result), strict=True):
        frame.draw("liquid/dye/blur.frag", target, {"source": source.texture, "axis": axis})


def _fine_voxels(frame: Frame, places: FloatArray) -> Voxels:
    """Round these places, with a margin that has no dye."""
    coarse, limits = extent(frame).voxels, frame.device.limits
    first, last = ((end - coarse.low) / coarse.voxel for end in bounds_of(places))
    first = (np.floor((first - 2) / _BLOCK) * _BLOCK).clip(0, np.subtract(coarse.shape, 1))
    last = (np.ceil((last + 2) / _BLOCK) * _BLOCK).clip(first + 1, coarse.shape)
    room = min(_MOST_FINE, limits.most_voxels / 2) / np.prod(last - first)
    finer = min(
        _FINER[frame.read("quality")], room ** (1 / 3), (limits.volume_side - 2) / max(last - first) / 1.5
    )
    low, high = (coarse.low + coarse.voxel * end for end in (first, last))
    return _divided(low, high, coarse.voxel.mean() / finer)


@stage("dye")
def _threads(frame: Frame) -> Dye:
    liquid, coarse = extent(frame), _sums(frame)
    particles, tracers = liquid.particles, frame.particles.dye_tracers
    dyed = particles.position[particles.dye.max(axis=1) * liquid.spacing > _UNSEEN]
    fine = _fine_voxels(frame, dyed)
    broad = _divided(fine.low, fine.high, _BROAD * liquid.voxels.voxel.mean())

    def points(name: str, position: FloatArray, amount: FloatArray) -> Geometry:
        uploads = {"position": position, "amount": amount}
        attributes = [
            (*upload(frame, name + key, np.ascontiguousarray(v))[:2], key) for key, v in uploads.items()
        ]
        return Geometry(moderngl.POINTS, len(position), attributes)

    of_tracers = points("tracer ", tracers[:, :3], tracers[:, 3:])
    of_particles = points("particle ", particles.position, particles.dye * np.float32(liquid.spacing**3))
    given: dict[str, moderngl.Texture | moderngl.Texture3D] = {}
    for name, geometry in (("broad_tracers", of_tracers), ("broad_particles", of_particles)):
        found = frame.volume(broad.shape, name)
        _gather(frame, geometry, broad, found, frame.sheets(broad.shape, "spare"))
        given[name] = found.volume
    shares = frame.volume(liquid.voxels.shape, "shares")
    broad_box: Values = {"broad_low": broad.low, "broad_size": broad.high - broad.low}
    frame.draw("liquid/dye/shares.frag", shares, given, broad_box, _place_of(liquid.voxels), coarse)
    gathered = frame.sheets(fine.shape, "fine")
    _gather(frame, of_tracers, fine, gathered, frame.sheets(fine.shape, "fine spare"))
    whole = frame.volume(fine.shape, "whole")
    sources: Values = {"fine": gathered.texture, "shares": shares.volume}
    frame.draw("liquid/dye/threads.frag", whole, sources, _place_of(fine), coarse)
    return _within(frame, whole.volume, fine, _MOST_FINE_STEPS)


def dye(frame: Frame) -> Bindings:
    """`Dye`; or nothing, and no work in any shader, if the liquid has none."""
    if not len(extent(frame).particles.dye):
        return Bindings()
    return _threads(frame) if frame.look.has_fine_dye and len(frame.particles.dye_tracers) else _sums(frame)


def dye_lookups(frame: Frame) -> int:
    """The most that a straight way through the liquid takes."""
    if not len(frame.particles.dye):
        return 0
    return _MOST_FINE_STEPS if len(frame.particles.dye_tracers) else MOST_INTERIOR_STEPS
