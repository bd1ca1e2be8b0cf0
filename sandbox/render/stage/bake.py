"""The light atlas: how much of the sun, the sky and other solids' light reaches each point of each solid."""

from typing import NamedTuple

import moderngl

from sandbox.render.constants import ATLAS_UNITS
from sandbox.render.gl.bindings import Bindings, Given, Values, together
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Target
from sandbox.render.stage.atlas import FLOOR_TILE, atlas_size, texels_of
from sandbox.render.stage.environment import environment, has_sun, surroundings
from sandbox.render.stage.patterns import patterns
from sandbox.render.stage.sky_light import sky_rays
from sandbox.render.stage.solids import Solids, listed, note_poses, opaque, posed, tracing_lookups


class Effort(NamedTuple):
    unit: int  # texels, for the sun's shadows
    sun_rays: int
    coarse_unit: int  # and for the rest
    pairs: int  # of opposite rays, of which each texel traces one
    bounces: int


# Where nothing moves it is baked once. Otherwise with less, and again when an opaque solid has moved.
STILL = {
    "low": Effort(27, 8, 6, 48, 1),
    "medium": Effort(48, 12, 12, 64, 2),
    "high": Effort(72, 16, 15, 96, 2),
}
MOVING = {"low": Effort(9, 2, 3, 12, 1), "medium": Effort(27, 6, 6, 24, 1), "high": Effort(48, 8, 9, 40, 1)}


class Shadows(Bindings):
    light_atlas: moderngl.Texture
    light_unit: float


@stage("set-up")
def _sky_rays(frame: Frame, pairs: int) -> moderngl.Texture:
    texture = frame.target((pairs, 3)).texture
    texture.write(sky_rays(surroundings(frame).small, pairs))
    return texture


@stage("set-up")
def _baked_solids(frame: Frame) -> Solids:
    """Moving glass is put far away; see stage/scene.glsl."""
    found = posed(frame, "baked_poses")
    found.solid_center[[solid.is_moving_glass for solid in listed(frame)]] = -1000 * found.shapes.scene_scale
    return found


def note_baked_poses(frame: Frame) -> None:
    note_poses(frame, "baked_poses", (solid for solid in listed(frame) if not solid.is_moving_glass))


def _draw_tiles(frame: Frame, shader: str, target: Target, unit: int, rays: int, *given: Given) -> Shadows:
    scene = frame.scenery
    tiles = [(-1, FLOOR_TILE)] * (scene.environment.floor or scene.tank.visible)
    tiles += [(index, solid.tile) for index, solid in enumerate(opaque(frame)) if not solid.obstacle.unlit]
    stage_ = together(_baked_solids(frame), environment(frame), patterns(frame) or {}, defines=["SHADOWS"])
    for solid, tile in tiles:
        own: Values = {"solid": solid, "tile": tile, "unit": unit, "sides": 6}
        lookups = (rays + 4) * tracing_lookups(frame)
        frame.draw(shader, target, own, *given, stage_, viewport=texels_of(tile, unit), lookups=lookups)
    return Shadows(light_atlas=target.texture, light_unit=unit, defines=["SHADOWS"])


@stage(lambda moving: "shadows" if moving else "set-up")
def light_atlas(frame: Frame, moving: bool) -> Shadows:
    detail = frame.read("detail")
    effort = MOVING[frame.look.moving_light or detail] if moving else STILL[detail]
    rays = _sky_rays(frame, effort.pairs)
    last = Shadows(light_atlas=rays, light_unit=1)  # the first pass reads none
    for bounce in range(effort.bounces + 1):
        target = frame.target(atlas_size(effort.coarse_unit), str(bounce % 2))
        pairs = effort.pairs if bounce else 0
        given: Values = {"sky_rays": rays, "pairs": pairs}
        last = _draw_tiles(frame, "stage/light/gather.frag", target, effort.coarse_unit, pairs, given, last)
    unit = min(
        effort.unit if has_sun(frame) else effort.coarse_unit,
        frame.device.limits.image_side // (2 * ATLAS_UNITS),
    )
    target = frame.target(atlas_size(unit), "sharp", dtype="f2" if unit > MOVING["medium"].unit else "f4")
    rays_each: Values = {"sun_rays": effort.sun_rays}
    return _draw_tiles(frame, "stage/light/sharpen.frag", target, unit, effort.sun_rays, rays_each, last)
