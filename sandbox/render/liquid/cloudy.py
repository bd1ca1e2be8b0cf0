"""The light within a cloudy liquid, and the blur of what is seen through it. glsl/liquid/cloudy/ has how."""

from typing import NamedTuple

import moderngl

from sandbox.render.draft.layer import look_inputs
from sandbox.render.gl.bindings import Bindings, Values, together
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Target
from sandbox.render.liquid.dye import dye
from sandbox.render.liquid.extent import extent
from sandbox.render.liquid.field import field
from sandbox.render.liquid.medium import coefficients, medium
from sandbox.render.liquid.mixture import drawn_liquids, mixture, slab_count, slabs
from sandbox.render.stage.background import jittered_view
from sandbox.render.stage.lighting import dry_scene
from sandbox.render.stage.sets import PLACES
from sandbox.render.stage.solids import solids, tracing_lookups


class _Rays(NamedTuple):
    """For each voxel."""

    sky_rays: int
    sun_rays: int
    rod_count: int


_RAYS = {"low": _Rays(4, 1, 6), "medium": _Rays(12, 4, 12), "high": _Rays(24, 6, 20)}
_CLOUDY = 2.0  # the optical depth of scattering across the tank; in thinner liquid the light is nearly even
_CONES: Values = {"half_extent": (1.0, 1.0), "image_size": (3.0, 3.0)}  # rays are as wide as such pixels
_ROD_LOOKUPS, _BLUR_TAPS = 64, 48


@stage("set-up")
def is_cloudy(frame: Frame) -> bool:
    most = max(coefficients(each)[1].max() for each in drawn_liquids(frame))
    return bool(most * sorted(frame.scene.tank.size)[1] > _CLOUDY)


@stage("cloudy light")
def _lit(frame: Frame) -> Bindings:
    scene, shape = frame.scene, extent(frame).voxels.shape
    rays = _RAYS[frame.look.moving_light or frame.read("quality")]
    depths, entering = frame.volume(shape, "depths", channels=1), frame.volume(shape, "entering")
    frame.draw("liquid/cloudy/depth.frag", depths, field(frame), solids(frame))
    own: Values = {
        "depths": depths.volume,
        "casts_shadows": scene.effects.shadows,
        "bed_albedo": PLACES[scene.environment.set].bed_albedo,
    }
    given = (own, rays._asdict(), field(frame), medium(frame), mixture(frame))
    traced = (rays.sky_rays + rays.sun_rays) * tracing_lookups(frame)
    around = (_CONES, look_inputs(frame), dry_scene(frame))
    frame.draw("liquid/cloudy/entering.frag", entering, *given, *around, lookups=traced)
    target, layout, interior = slabs(frame, slab_count(frame) + 1)
    sources: Values = {"entering": entering.volume, "light_slab": slab_count(frame)}
    walked = rays.rod_count * _ROD_LOOKUPS
    frame.draw("liquid/cloudy/gather.frag", target, sources, layout, *given, dye(frame), lookups=walked)
    return together(interior, mixture(frame), defines=["CLOUDY"])


def interior(frame: Frame) -> Bindings:
    """All that liquid/interior.glsl has for this scene."""
    return _lit(frame) if is_cloudy(frame) else mixture(frame)


def blurred(frame: Frame, shaded: Target) -> moderngl.Texture:
    """Within the stage that shaded it: the picture, with the light in its second texture blurred."""
    target = frame.target(shaded.size, "blurred")
    sources: Values = {"shaded": shaded.texture, "veiled": shaded.textures[1], "tap_count": _BLUR_TAPS}
    frame.draw("liquid/cloudy/blur.frag", target, sources, jittered_view(frame), lookups=_BLUR_TAPS)
    return target.texture
