"""The liquid's surface in 3D: a signed distance field made from the density of the particles.

Splats are fitted to it, it tells wet glass from dry, and the reference and the caustics trace through it.
docs/rendering.md explains the method.
"""

import functools

import moderngl
import numpy as np

from sandbox.render.constants import WIDE_REACH
from sandbox.render.gl.bindings import Bindings, Values, together
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Shape, Sheets, Volume
from sandbox.render.liquid.deposit import deposit_particles
from sandbox.render.liquid.extent import VOXEL_SPACINGS, Box, extent, particle_share, quads_of
from sandbox.render.liquid.medium import capillary_length
from sandbox.render.liquid.walls import has_walls, runs, stacked, walls
from sandbox.render.rasteriser import rasteriser
from sandbox.render.stage.sets import is_built
from sandbox.render.stage.solids import may_have_obstacles, solids

WIDE_SIGMA = 3.1  # in particle spacings: irons out the arrangement of particles on a calm surface
MARCH_LOOKUPS = 128  # roughly, for a ray that is marched right across it
_BLURRED = ("tight", "wide", "tight_open", "wide_open")


class Field(Bindings):
    """For liquid/field.glsl."""

    box: Box
    field: moderngl.Texture3D
    field_fullness: moderngl.Texture3D
    voxel_roles: moderngl.Texture  # a sheet
    padded_shape: Shape
    capillary_length: float | None  # if the liquid climbs obstacles


@functools.lru_cache(maxsize=4)
def _wide_kernel(voxel_spacings: float) -> tuple[np.ndarray, float]:
    """Weights from the centre outwards, and the slope they give a flat surface, per voxel.

    Their second moment cancels that of the deposit and of trilinear sampling, so a curved surface does not
    shrink as it would under a Gaussian.
    """
    x = np.arange(-WIDE_REACH, WIDE_REACH + 1)
    bell = np.exp(-0.5 * (x * voxel_spacings / WIDE_SIGMA) ** 2)
    moments = [(bell * x**power).sum() for power in (0, 2, 4)]
    a, b = np.linalg.solve([moments[:2], moments[1:]], [1.0, -1 / 3])
    weights = ((a + b * x**2) * bell)[WIDE_REACH:]
    return weights, float(weights[0])


@stage("surface field")
def _open_space(
    frame: Frame, low: tuple[float, ...], voxel: tuple[float, ...], shape: Shape, apart: bool
) -> moderngl.Texture:
    """Told where the voxels are, so that it is kept while the liquid moves within them."""
    found, place = frame.sheets(shape, channels=1), {"field_low": low, "voxel": voxel}
    frame.draw("liquid/field/open.frag", found, place, walls(frame) if apart else Bindings(), solids(frame))
    return found.texture


def blurred_distances(
    frame: Frame, counts: moderngl.Texture, open_space: moderngl.Texture | None, apart: bool = False
) -> tuple[Volume, Volume]:
    """Within a stage: fullness and distance, both in quads. They go on into whatever space is not open."""
    liquid, obstacles = extent(frame), open_space is not None
    voxels = liquid.voxels
    voxel = float(voxels.voxel.mean())
    weights, slope = _wide_kernel(min(voxel / liquid.spacing, 2 * VOXEL_SPACINGS))
    kernels: Values = {
        "grid_shape": voxels.shape,
        "particle_share": particle_share(liquid),
        "wide_weights": weights,
        "wide_slope": slope / voxel,
    }
    sides = walls(frame) if apart else Bindings()
    common = together(liquid.box, sides, kernels, defines=["OBSTACLES"] * obstacles)
    sources: Values = {"counts": counts} | ({"open_space": open_space} if open_space else {})
    quads = quads_of(voxels.shape)
    reaches: list[Values] = [{"runs": each} for each in runs(frame).textures] if apart else [{}] * 3
    for axis, reach in zip("xz", reaches[::2], strict=True):
        blurred = frame.sheets(quads, axis, count=4 if obstacles else 2)
        frame.draw(f"liquid/field/blur_{axis}.frag", blurred, sources, common, reach)
        sources = dict(zip(_BLURRED, blurred.textures, strict=False))
    fullness = frame.volume(quads, "fullness", count=4, quads=True)
    frame.draw("liquid/field/blur_y.frag", fullness, sources, common, reaches[1])
    distances = frame.volume(quads, "distances", quads=True)
    sources = dict(zip(("fullness", "disagreement", "tight", "wide"), fullness.textures, strict=True))
    frame.draw("liquid/field/blend.frag", distances, sources, common)
    return fullness, distances


@stage("surface field")
def particle_counts(frame: Frame, apart: bool = False) -> Sheets:
    counts = frame.sheets(extent(frame).voxels.shape, "counts", channels=1)
    if apart:
        deposit_particles(frame, counts, walls(frame))
    else:
        rasteriser(frame).count_particles(frame, counts)
    return counts


@stage("surface field")
def field_with(frame: Frame, apart: bool) -> Field:
    """With the two sides of thin walls kept apart, or else with a surface somewhere within each wall."""
    liquid, sides = extent(frame), walls(frame) if apart else Bindings()
    shared = together(liquid.box, sides, defines=["OBSTACLES"] if may_have_obstacles(frame) else [])
    counts, voxels = particle_counts(frame, apart), liquid.voxels
    place = tuple(voxels.low), tuple(voxels.voxel), voxels.shape
    open_space = _open_space(frame, *place, apart) if may_have_obstacles(frame) else None
    fullness, distances = blurred_distances(frame, counts.texture, open_space, apart)
    padded_shape = distances.volume.size
    whole = frame.volume(liquid.voxels.shape, "field", channels=(4, 1), published=1)
    sources: Values = {"distances": distances.volume, "counts": counts.texture, "padded_shape": padded_shape}
    frame.draw("liquid/field/gradient.frag", whole, shared, sources)
    climb = capillary_length(frame.scene) if apart and is_built(frame.scene) else None
    return Field(
        box=liquid.box,
        field=stacked(frame, whole.volume) if apart else whole.volume,
        field_fullness=fullness.volume,
        voxel_roles=whole.textures[1],
        padded_shape=padded_shape,
        capillary_length=climb,
        defines=["WALLS_APART"] * apart + ["WETTING"] * bool(climb),
    )


@stage("surface field")
def field(frame: Frame) -> Field:
    return field_with(frame, has_walls(frame))
