"""The wet backdrop: a mode's picture of the tank filled to its brim, in an even light.

What is seen through a wet wall hardly depends on the surface above it, so it is drawn once, at full size.
draft/part.frag finds the pixels for which that still holds.
"""

import moderngl
import numpy as np

from sandbox.modes import Mode
from sandbox.particles import Particles
from sandbox.render.constants import FAR
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import NOWHERE
from sandbox.render.gl.targets import uneven
from sandbox.render.liquid.medium import medium
from sandbox.render.output.finish import ANTIALIAS
from sandbox.render.shading import masked_target, shade
from sandbox.render.stage.background import relit_area
from sandbox.render.stage.caustics import PhotonArea, PhotonMap, photon_map, traced_photons
from sandbox.render.stage.lighting import Chart, chart
from sandbox.render.stage.sets import PLACES
from sandbox.scene import Tank

_PARTICLES = 6000  # about; it has no surface to resolve
# Any light would do, but the tone map gives detail its true contrast only in one that is near the real one.
_SUN_SHARE, _USUAL_DEPTH = 0.7, 0.3  # the last is of the tank's height
_EVERYWHERE = np.array([-1e6, -1e6, 2e6, 2e6])


class Brimful(Bindings):
    """For draft/part.frag: as small as the layer. Then the same at full size."""

    brimful: moderngl.Texture
    brimful_marks: moderngl.Texture
    wet_backdrop: moderngl.Texture


def filling(tank: Tank) -> Particles:
    size = np.array(tank.size)
    counts = np.ceil(size / (size.prod() / _PARTICLES) ** (1 / 3)).clip(1, np.sqrt(_PARTICLES)).astype(int)
    pitch = size / counts
    return Particles((np.indices(tuple(counts)).reshape(3, -1).T + 0.5) * pitch, pitch.max() / 2)


@stage("set-up")
def _even(frame: Frame, value: tuple[float, ...]) -> moderngl.Texture:
    (target := frame.target((uneven(1), uneven(1)))).clear(value)
    return target.texture


@stage("set-up")
def _even_light(frame: Frame) -> tuple[PhotonMap, Chart]:
    """As maps, so that the shaders are those of the moving liquid."""
    scene, optics = frame.scenery, medium(frame)
    area = PhotonArea(photon_area=_EVERYWHERE, photon_map_half_size=(1000, 1000))
    sun = _SUN_SHARE * np.exp(-np.minimum(optics.extinction * _USUAL_DEPTH * scene.tank.size[1], 1))
    photons = PhotonMap(area=area, photon_map=_even(frame, (*sun, 1)), defines=["PHOTONS"])
    return photons, Chart(
        depth_chart=_even(frame, (-FAR, FAR, 0, 0)),
        chart_area=_EVERYWHERE,
        chart_spacing_ior_and_albedo=(1.0, optics.ior, PLACES[scene.environment.set].bed_albedo / 2),
        sky_extinction=np.zeros(3),
        field=None,
        defines=["CHARTED"],
    )


def _shaded(frame: Frame, mode: Mode) -> list[moderngl.Texture]:
    photons, depths = _even_light(frame)
    frame.borrow(traced_photons, None)
    frame.borrow(relit_area, NOWHERE)
    frame.borrow(photon_map, photons)
    frame.borrow(chart, depths)
    shade(frame, mode)
    return masked_target(frame, mode).textures


@stage("set-up")
def _smoothed(frame: Frame, mode: Mode) -> moderngl.Texture:
    target = frame.target(frame.view.size, dtype="f1")
    frame.draw(ANTIALIAS, target, {"source": _shaded(frame, mode)[0]})
    target.texture.filter = (moderngl.NEAREST, moderngl.NEAREST)
    return target.texture


def brimful(small: Frame, sharp: Frame, mode: Mode) -> Brimful:
    """Both frames hold the `filling`."""
    picture, marks = _shaded(small, mode)
    return Brimful(brimful=picture, brimful_marks=marks, wet_backdrop=_smoothed(sharp, mode))


@stage("set-up")
def no_brimful(frame: Frame) -> Brimful:
    """It holds for no pixel."""
    small, sharp = (frame.target((uneven(1), uneven(1)), name, dtype="f1").texture for name in "ab")
    sharp.filter = (moderngl.NEAREST, moderngl.NEAREST)
    return Brimful(brimful=small, brimful_marks=small, wet_backdrop=sharp)
