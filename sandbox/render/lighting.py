"""Shadows and caustics: maps on the floor's plane that lib/sunlight.glsl reads."""

import moderngl
import numpy as np

from sandbox.render.cloud import cloud
from sandbox.render.device import Geometry
from sandbox.render.environment import environment
from sandbox.render.field import field
from sandbox.render.frame import Frame, Uniforms, merge, stage
from sandbox.render.solids import solids
from sandbox.render.view import Vector, box_corners
from sandbox.scene import Scene
from sandbox.shapes import center_and_half_size

# By quality: texels along the shadow map's longer side; photons per particle spacing; most photons.
SHADOW_TEXELS = {"low": 192, "medium": 320, "high": 512}
PHOTONS_PER_SPACING = {"low": 1.0, "medium": 1.2, "high": 1.35}
MOST_PHOTONS = {"low": 30_000, "medium": 150_000, "high": 600_000}
LONGEST_SHADOW = 4.0  # times its caster's height; a lower sun's shadows are cut off there


@stage("set-up")
def medium(frame: Frame) -> Uniforms:
    material = frame.scene.material
    extinction = np.add(material.absorption, material.scattering)
    # Kubelka and Munk's reflectance of a deep layer.
    absorbed = np.sqrt(np.divide(material.absorption, extinction, out=np.ones(3), where=extinction > 0))
    return {"ior": material.ior, "extinction": extinction, "diffuse_albedo": (1 - absorbed) / (1 + absorbed)}


def _floor_area(corners: Vector, sun: Vector, margin: float) -> tuple[Vector, Vector]:
    """The least and greatest (x, z) under these points and under their shadows."""
    lean = np.clip(sun[[0, 2]] / sun[1], -LONGEST_SHADOW, LONGEST_SHADOW)
    points = np.concatenate([corners[:, [0, 2]], corners[:, [0, 2]] - corners[:, [1]] * lean])
    return points.min(axis=0) - margin, points.max(axis=0) + margin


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
    low, high = _floor_area(np.concatenate(boxes), environment(frame)["sun_direction"], margin)
    return np.concatenate([low, high - low])


@stage("shadows")
def _shadows(frame: Frame) -> Uniforms:
    area = _shadow_area(frame)
    width, height = np.ceil(area[2:] / area[2:].max() * SHADOW_TEXELS[frame.read("quality")])
    blockers, soft = (frame.target((int(width), int(height)), name) for name in ("blockers", "soft"))
    uniforms = merge({"shadow_area": area}, solids(frame), environment(frame))
    frame.draw("light/blockers.frag", blockers, uniforms)
    frame.draw("light/soften.frag", soft, uniforms, {"blockers": blockers.texture})
    return {"shadow_map": soft.texture, "shadow_area": area, "defines": ["SHADOWS"]}


@stage("caustics")
def photons(frame: Frame) -> Uniforms:
    """Sunlight that passes through the liquid: its tinted shadow and its caustics."""
    liquid, quality, effects = cloud(frame), frame.read("quality"), frame.scene.effects
    sky = environment(frame)
    corners = box_corners(liquid.grid.low, liquid.grid.high)
    low, high = _floor_area(corners, sky["sun_direction"], 0.12 * np.ptp(corners, axis=0).max())
    # Photons keep their places in the world as the area changes, or the pattern would crawl.
    pitch = liquid.spacing / PHOTONS_PER_SPACING[quality]
    while np.prod((high - low) / pitch) > MOST_PHOTONS[quality]:
        pitch *= 1.25
    first = np.floor(low / pitch) - 3
    width, height = (int(count) for count in np.ceil(high / pitch) + 3 - first)
    area = np.array([*first, width, height]) * pitch

    traced = frame.target((width, height), "traced", count=2)
    given = {"photon_area": area, "casts_shadows": effects.shadows, "bends_light": effects.caustics}
    frame.draw("light/photons.frag", traced, given, field(frame), solids(frame), sky, medium(frame))
    sources = dict(zip(("landings", "powers"), traced.textures, strict=True))
    light = frame.target((2 * width, height), "light")
    frame.draw("light/cover.frag", light, sources)
    sprites = Geometry(moderngl.POINTS, width * height)
    frame.draw(("light/deposit.vert", "light/deposit.frag"), light, sources, geometry=sprites, blend="add")
    return {
        "photon_map": light.texture,
        "photon_area": area,
        "photon_map_half_size": (width, height),
        "defines": ["PHOTONS"],
    }


def relit_corners(frame: Frame) -> Vector:
    """(N, 3) round every solid surface whose light the photons can change."""
    x, z, width, depth = photons(frame)["photon_area"]
    bodies = solids(frame)
    reach = np.linalg.norm(bodies["solid_half_size"][:-1], axis=1, keepdims=True)
    centers = bodies["solid_center"][:-1]
    obstacles = box_corners((centers - reach)[:, None], (centers + reach)[:, None]).reshape(-1, 3)
    return np.concatenate([box_corners((x, 0, z), (x + width, 0, z + depth)), obstacles])


def liquid_changes_light(scene: Scene) -> bool:
    has_solids = scene.environment.floor or scene.tank.visible or bool(scene.obstacle)
    return scene.environment.sun and has_solids and (scene.effects.shadows or scene.effects.caustics)


@stage("set-up")
def dry_scene(frame: Frame) -> Uniforms:
    """What lib/scene.glsl needs, as if there were no liquid. An effect that is off is not compiled in."""
    scene = frame.scene
    shadowed = scene.environment.sun and scene.effects.shadows and scene.obstacle
    return merge(solids(frame), environment(frame), _shadows(frame) if shadowed else {})


@stage("set-up")
def lit_scene(frame: Frame) -> Uniforms:
    return merge(dry_scene(frame), photons(frame) if liquid_changes_light(frame.scene) else {})
