"""The liquid's surface in 3D: a signed distance field made from the density of the particles.

Splats are fitted to it, it tells wet glass from dry, and the reference and the caustics trace through it.
docs/rendering.md explains the method.
"""

import functools

import numpy as np

from sandbox.render.gl.frame import Frame, Uniforms, stage
from sandbox.render.gl.targets import Volume
from sandbox.render.liquid.deposit import particle_counts
from sandbox.render.liquid.extent import VOXEL_SPACINGS, Cloud, cloud
from sandbox.render.stage.solids import solids

WIDE_SIGMA = 3.1  # in particle spacings: irons out the arrangement of particles on a calm surface
WIDE_REACH = 5  # voxels; as in liquid/field/kernels.glsl
_BLURRED = ("narrow", "wide", "narrow_open", "wide_open")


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


def _blur(frame: Frame, liquid: Cloud, shared: Uniforms, counts: Volume) -> tuple[Volume, Volume]:
    """Fullness and distance, both in quads."""
    grid, obstacles = liquid.grid, bool(frame.scene.obstacle)
    voxel = float(grid.voxel.mean())
    weights, slope = _wide_kernel(min(voxel / liquid.spacing, 2 * VOXEL_SPACINGS))
    common = shared | {
        "grid_shape": grid.shape,
        "particle_share": float(np.prod(liquid.spacing / grid.voxel)),
        "wide_weights": weights,
        "wide_slope": slope / voxel,
    }
    sources: Uniforms = {"counts": counts.volume}
    if obstacles:
        with_open = frame.volume(grid.shape, "open", channels=2)
        frame.draw("liquid/field/density.frag", with_open, sources, common, solids(frame))
        sources = {"counts": with_open.volume}
    quads = (-(-grid.shape[0] // 4), grid.shape[1], grid.shape[2])
    for axis in "xz":
        blurred = frame.sheets(quads, axis, count=4 if obstacles else 2)
        frame.draw(f"liquid/field/blur_{axis}.frag", blurred, sources, common)
        sources = dict(zip(_BLURRED, blurred.textures, strict=False))
    fullness = frame.volume(quads, "fullness", count=4, quads=True)
    frame.draw("liquid/field/blur_y.frag", fullness, sources, common)
    distances = frame.volume(quads, "distances", quads=True)
    sources = dict(zip(("disagreement", "narrow", "wide"), fullness.textures[1:], strict=True))
    frame.draw("liquid/field/blend.frag", distances, sources, common)
    return fullness, distances


@stage("surface field")
def field(frame: Frame) -> Uniforms:
    liquid = cloud(frame)
    grid = liquid.grid
    place = {"field_low": grid.low, "field_high": grid.high, "spacing": liquid.spacing, "voxel": grid.voxel}
    variant = {"defines": ["OBSTACLES"] if frame.scene.obstacle else []}
    counts = particle_counts(frame)
    fullness, distances = _blur(frame, liquid, place | variant, counts)
    place["padded_shape"] = distances.volume.size
    whole = frame.volume(grid.shape, "field", channels=(4, 1))
    sources = {"distances": distances.volume, "counts": counts.volume}
    frame.draw("liquid/field/gradient.frag", whole, place, variant, sources)
    return place | {
        "field": whole.volume,
        "voxel_roles": whole.volumes[1],
        "field_distance": distances.volume,
        "field_fullness": fullness.volume,
    }
