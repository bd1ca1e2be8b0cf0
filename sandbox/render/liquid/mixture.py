"""Where each of several liquids is, and the boundaries between them. A lone liquid needs none of this.

A *phase* is a set of liquids with no boundary between them: those of one family that bend light alike. Its
boundary is found as the liquid's own surface is, so the two are equally smooth.
"""

from collections.abc import Sequence

import moderngl
import numpy as np

from sandbox.geometry.shapes import Vector
from sandbox.host.limits import MAX_LIQUIDS
from sandbox.render.constants import MOST_INTERIOR_STEPS
from sandbox.render.gl.bindings import Bindings, Values, together
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Volume
from sandbox.render.liquid.dye import voxel_sums
from sandbox.render.liquid.extent import extent, particle_share
from sandbox.render.liquid.field import blurred_distances, field
from sandbox.render.liquid.medium import coefficients
from sandbox.render.liquid.walls import has_walls
from sandbox.scene import Material

Phase = tuple[bool, ...]  # for each liquid, whether it belongs
_SAME_INDEX = 0.025  # liquids that mix, and whose indices are nearer than this, bend light too little to show


class Slabs(Bindings):
    """For liquid/interior.glsl."""

    interior_shape: Vector
    interior_step: Vector
    last_slab: float


class Table(Bindings):
    """For liquid/mixture/mixture.glsl."""

    liquid_absorptions: np.ndarray
    liquid_scatterings: np.ndarray
    kinship: np.ndarray


def is_mixed(frame: Frame) -> bool:
    return len(drawn_liquids(frame)) > 1


@stage("set-up")
def drawn_liquids(frame: Frame) -> list[Material]:
    """A frame's shares of liquids that the scene does not have count as its first."""
    return list(frame.scene.palette.values())[: max(frame.read("liquid_count"), 1)]


def _padded(liquids: Sequence[Material]) -> list[Material]:
    return [*liquids, *[liquids[0]] * (MAX_LIQUIDS - len(liquids))]


def _phases(liquids: Sequence[Material]) -> list[Phase]:
    """Of each of four liquids."""

    def are_alike(one: Material, other: Material) -> bool:
        is_same_stuff = (one.family, bool(one.reflectance)) == (other.family, bool(other.reflectance))
        return is_same_stuff and abs(one.ior - other.ior) < _SAME_INDEX

    leaders: list[Material] = []
    for liquid in _padded(liquids):
        leaders.append(next((leader for leader in leaders if are_alike(leader, liquid)), liquid))
    return [tuple(other is leader for other in leaders) for leader in leaders]


@stage("set-up")
def _table(frame: Frame) -> Table:
    liquids = _padded(drawn_liquids(frame))
    kinds = [(each.family, bool(each.reflectance)) for each in liquids]
    has_phases, has_metal = len(set(_phases(liquids))) > 1, any(each.reflectance for each in liquids)
    return Table(
        liquid_absorptions=np.array([(*coefficients(each)[0], each.ior) for each in liquids]),
        liquid_scatterings=np.array([(*coefficients(each)[1], each.reflectance) for each in liquids]),
        kinship=np.array([[one == other for other in kinds] for one in kinds]),
        defines=["LIQUIDS"] + ["PHASES"] * has_phases + ["METALLIC"] * has_metal,
    )


@stage("liquids")
def _sums(frame: Frame) -> Volume:
    """The first liquid's share is what the others leave."""
    shares = extent(frame).particles.mixture[:, 1 : len(drawn_liquids(frame))]
    others = np.zeros((len(shares), MAX_LIQUIDS - 1), np.float32)
    others[:, : shares.shape[1]] = shares
    return voxel_sums(frame, others)


@stage("liquids")
def _distances(frame: Frame, phase: Phase) -> moderngl.Texture3D:
    """It is whole quads wide; see liquid/field/quads.glsl."""
    liquid = extent(frame)
    found = frame.sheets(liquid.voxels.shape, "counts", channels=1, count=2)
    given: Values = {"members": np.array(phase), "particle_share": particle_share(liquid)}
    frame.draw("liquid/mixture/counts.frag", found, {"sums": _sums(frame).texture}, given)
    counts, open_space = found.textures
    return blurred_distances(frame, counts, open_space)[1].volume


def liquid_gaps(frame: Frame) -> list[moderngl.Texture3D]:
    """For each of four liquids, the signed distance to its phase."""
    return [_distances(frame, phase) for phase in _phases(drawn_liquids(frame))]


def stacked(frame: Frame, light: moderngl.Texture3D | None = None) -> Bindings:
    """Within a stage: all that varies in the liquid, with the light that is given. Something must."""
    table = _table(frame) if is_mixed(frame) else Bindings()
    count = is_mixed(frame) + ("PHASES" in table.defines) + (light is not None)
    shape = np.array(extent(frame).voxels.shape)
    step = shape * np.eye(3, dtype=int)[shape.argmin()]
    layout = Slabs(
        interior_shape=shape, interior_step=step, last_slab=count - 1.0, defines=["CLOUDY"] * bool(light)
    )
    interior = light
    if interior is None or is_mixed(frame):
        sources = {"sums": _sums(frame).volume} | ({"light": light} if light else {})
        if "PHASES" in table.defines:
            sources |= {f"gaps_{n}": gaps for n, gaps in enumerate(liquid_gaps(frame))}
        nx, ny, nz = (shape + (count - 1) * step).tolist()
        target = frame.volume((nx, ny, nz), "slabs")
        frame.draw("liquid/mixture/stack.frag", target, sources, layout, table)
        interior = target.volume
    sides = field(frame) if has_walls(frame) else extent(frame).box
    return together({"interior": interior}, layout, table, sides)


@stage("liquids")
def _unlit(frame: Frame) -> Bindings:
    return stacked(frame)


def mixture(frame: Frame) -> Bindings:
    """For liquid/mixture/mixture.glsl; or nothing, and no work in any shader, for a lone liquid."""
    return _unlit(frame) if is_mixed(frame) else Bindings()


def mixture_lookups(frame: Frame) -> int:
    """The most that a straight way through the liquid takes."""
    return 3 * MOST_INTERIOR_STEPS * is_mixed(frame)
