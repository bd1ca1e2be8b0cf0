"""The obstacles' shadows, and all the light on the solids together. stage/sunlight.glsl reads the maps."""

from dataclasses import replace

import moderngl
import numpy as np

from sandbox.modes import Mode
from sandbox.render.gl.bindings import Bindings, together
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.stage.caustics import PhotonMap, floor_area, photon_map
from sandbox.render.stage.environment import Sky, environment
from sandbox.render.stage.solids import Solids, solids
from sandbox.render.view import Vector, box_corners
from sandbox.scene import Scene
from sandbox.shapes import center_and_half_size

SHADOW_TEXELS = {"low": 192, "medium": 320, "high": 512}  # along the shadow map's longer side


class Shadows(Bindings):
    shadow_map: moderngl.Texture
    shadow_area: Vector


class LitScene(Bindings):
    """For stage/scene.glsl. An effect that is off is not compiled in."""

    solids: Solids
    sky: Sky
    shadows: Shadows | None
    photons: PhotonMap | None = None


@stage("set-up")
def _shadow_area(frame: Frame) -> Vector:
    scene = frame.scene
    boxes = []
    for obstacle in scene.obstacle:
        center, half = center_and_half_size(obstacle)
        reach = np.full(3, np.linalg.norm(half)) if any(obstacle.rotation) else half
        boxes.append(box_corners(center - reach, center + reach))
        if obstacle.density is not None or any(obstacle.stroke):
            boxes.append(box_corners((0, 0, 0), scene.tank.size))
    margin = 0.08 * max(scene.tank.size)
    low, high = floor_area(np.concatenate(boxes), environment(frame).sun_direction, margin)
    return np.concatenate([low, high - low])


@stage("shadows")
def _shadows(frame: Frame) -> Shadows:
    area = _shadow_area(frame)
    texels = min(SHADOW_TEXELS[frame.read("quality")], frame.device.limits.image_side)
    width, height = np.ceil(area[2:] / area[2:].max() * texels)
    blockers, soft = (frame.target((int(width), int(height)), name) for name in ("blockers", "soft"))
    uniforms = together({"shadow_area": area}, solids(frame), environment(frame))
    frame.draw("stage/light/blockers.frag", blockers, uniforms)
    frame.draw("stage/light/soften.frag", soft, uniforms, {"blockers": blockers.texture})
    return Shadows(shadow_map=soft.texture, shadow_area=area, defines=["SHADOWS"])


def liquid_changes_light(scene: Scene) -> bool:
    has_solids = scene.environment.floor or scene.tank.visible or bool(scene.obstacle)
    return scene.environment.sun and has_solids and (scene.effects.shadows or scene.effects.caustics)


def is_relit(frame: Frame, mode: Mode) -> bool:
    """Whether the mode shows the liquid's shadow or caustics."""
    return mode.settings["effects"] == "on" and liquid_changes_light(frame.scene)


@stage("set-up")
def dry_scene(frame: Frame) -> LitScene:
    """As if there were no liquid."""
    scene = frame.scene
    shadowed = scene.environment.sun and scene.effects.shadows and scene.obstacle
    return LitScene(
        solids=solids(frame), sky=environment(frame), shadows=_shadows(frame) if shadowed else None
    )


@stage("set-up")
def lit_scene(frame: Frame, relit: bool) -> LitScene:
    return replace(dry_scene(frame), photons=photon_map(frame) if relit else None)
