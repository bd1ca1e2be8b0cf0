"""The light within a cloudy liquid, and the blur of what is seen through it. glsl/liquid/cloudy/ has how."""

from typing import Any, NamedTuple

import moderngl

from sandbox.render.constants import HIDDEN_LIQUID, MAYBE_LIQUID, NO_LIQUID
from sandbox.render.draft.layer import look_inputs
from sandbox.render.gl.bindings import Bindings, Given, Values
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Target
from sandbox.render.liquid.dye import dye
from sandbox.render.liquid.extent import extent
from sandbox.render.liquid.field import field
from sandbox.render.liquid.medium import coefficients, medium
from sandbox.render.liquid.mixture import drawn_liquids, mixture, stacked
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
# A pass runs where liquid/cloudy/depth.frag has left a depth that is less than its own.
_NEAR_THE_BOUNDARY, _WITHIN_TOO = (MAYBE_LIQUID + HIDDEN_LIQUID) / 2, (HIDDEN_LIQUID + NO_LIQUID) / 2
_ELSEWHERE = {"entering": (0.0, 0.0, 0.0, 1.0), "gather": (0.0, 0.0, 0.0, 0.0)}  # all reflected; not known
_ROD_LOOKUPS, _BLUR_TAPS = 64, 48


@stage("set-up")
def is_cloudy(frame: Frame) -> bool:
    most = max(coefficients(each)[1].max() for each in drawn_liquids(frame))
    return bool(most * sorted(frame.scene.tank.size)[1] > _CLOUDY)


@stage("cloudy light")
def _lit(frame: Frame) -> Bindings:
    scene, shape = frame.scene, extent(frame).voxels.shape
    rays = _RAYS[frame.look.moving_light or frame.read("quality")]
    depths = frame.volume(shape, "depths", channels=1, depth=True)
    frame.draw("liquid/cloudy/depth.frag", depths, field(frame), solids(frame), depth_test="1")
    own: Values = {
        "depths": depths.volume,
        "casts_shadows": scene.effects.shadows,
        "bed_albedo": PLACES[scene.environment.set].bed_albedo,
    }
    shared = (own, rays._asdict(), field(frame), medium(frame), mixture(frame))

    def draw(name: str, mask_depth: float, lookups: int, *given: Given) -> moderngl.Texture3D:
        (target := frame.volume(shape, name, depth=depths.depth)).clear(_ELSEWHERE[name])
        state: dict[str, Any] = {"depth_test": ">", "mask_depth": mask_depth, "lookups": lookups}
        frame.draw(f"liquid/cloudy/{name}.frag", target, *shared, *given, **state)
        return target.volume

    traced = (rays.sky_rays + rays.sun_rays) * tracing_lookups(frame)
    entering = draw("entering", _NEAR_THE_BOUNDARY, traced, _CONES, look_inputs(frame), dry_scene(frame))
    light = draw("gather", _WITHIN_TOO, rays.rod_count * _ROD_LOOKUPS, {"entering": entering}, dye(frame))
    return stacked(frame, light)


def interior(frame: Frame) -> Bindings:
    """All that liquid/interior.glsl has for this scene."""
    return _lit(frame) if is_cloudy(frame) else mixture(frame)


def blurred(frame: Frame, shaded: Target) -> moderngl.Texture:
    """Within the stage that shaded it: the picture, with what its other two textures hold blurred."""
    target = frame.target(shaded.size, "blurred")
    sources = dict(zip(("shaded", "veiled", "shares"), shaded.textures, strict=True))
    taps = {"tap_count": _BLUR_TAPS}
    frame.draw("liquid/cloudy/blur.frag", target, sources, taps, jittered_view(frame), lookups=_BLUR_TAPS)
    return target.texture
