"""Sunlight that passes through liquid or glass: its tinted shadow and its caustics."""

import math

import moderngl
import numpy as np

from sandbox.geometry.shapes import Vector, box_corners
from sandbox.render.constants import FAR
from sandbox.render.draft.layer import look_inputs
from sandbox.render.gl.bindings import Bindings, together
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.rects import Rect, grown
from sandbox.render.gl.targets import Size, uneven
from sandbox.render.liquid.dye import dye, dye_lookups
from sandbox.render.liquid.extent import extent
from sandbox.render.liquid.field import MARCH_LOOKUPS, field
from sandbox.render.liquid.medium import medium
from sandbox.render.liquid.mixture import is_mixed, mixture, mixture_lookups
from sandbox.render.liquid.ripples import Ripples, ripples
from sandbox.render.stage.environment import environment
from sandbox.render.stage.solids import glass_corners, has_glass, solids, tracing_lookups

PHOTONS_PER_SPACING = {"low": 1.0, "medium": 1.2, "high": 1.35}
PHOTONS_PER_RIPPLE_TEXEL = {"low": 0.85, "medium": 1.2, "high": 1.5}
GLASS_PHOTONS = {"low": 50_000, "medium": 200_000, "high": 600_000}  # over the whole map
MOST_PHOTONS = {"low": 60_000, "medium": 300_000, "high": 1_000_000}
_PITCH_STEP = 1.1
_LOWEST_SINE = 0.25  # of the eye over the floor; from lower down, it still sees upright solids in full
_LEGS, _LEGS_WITH_GLASS = 7, 17  # of a photon's way at most; see stage/light/photons.frag
_SPRITE_LOOKUPS = 256  # about the texels that a sprite fills, where glass has spread its photons
_FARTHEST_GLASS = 3.0  # tank lengths from its middle, that casts a shadow
LONGEST_SHADOW = 4.0  # times its caster's height; a lower sun's shadows are cut off there


class PhotonArea(Bindings):
    photon_area: Vector  # corner and size, in x and z
    photon_map_half_size: Size


class Photons(Bindings):
    """For stage/light/traced.glsl."""

    area: PhotonArea
    traced_area: Rect
    landings: moderngl.Texture
    powers: moderngl.Texture


class PhotonMap(Bindings):
    area: PhotonArea
    photon_map: moderngl.Texture


def floor_area(corners: Vector, sun: Vector, margin: float) -> tuple[Vector, Vector]:
    """The least and greatest (x, z) under these points and under their shadows."""
    lean = np.clip(sun[[0, 2]] / sun[1], -LONGEST_SHADOW, LONGEST_SHADOW)
    points = np.concatenate([corners[:, [0, 2]], corners[:, [0, 2]] - corners[:, [1]] * lean])
    return points.min(axis=0) - margin, points.max(axis=0) + margin


def _glass_near_the_tank(frame: Frame) -> Vector:
    """Corners. One that has rolled far away would make the map too coarse for the rest."""
    boxes, tank = glass_corners(frame).reshape(-1, 8, 3), np.array(frame.scene.tank.size)
    is_near = np.abs(boxes.mean(axis=1) - tank / 2).max(axis=1, initial=0) < _FARTHEST_GLASS * tank.max()
    return boxes[is_near].reshape(-1, 3)


def _photon_lookups(frame: Frame) -> int:
    """Each leg is traced against every solid, and marched through the liquid and its dye."""
    legs = _LEGS_WITH_GLASS if has_glass(frame) else _LEGS
    return legs * (tracing_lookups(frame) + MARCH_LOOKUPS + dye_lookups(frame) + mixture_lookups(frame))


def note_floor_pixel(frame: Frame) -> None:
    """The side of a square as large as the floor that one pixel sees, at the nearest place that matters.

    It goes in steps, so that photons keep their places as the camera moves a little.
    """
    view = frame.view
    eye, camera = np.array(view.camera.position), view.camera
    nearest = np.clip(eye, 0, frame.scene.tank.size) * (1, 0, 1)
    distance = max(min(math.dist(eye, nearest), math.dist(eye, camera.target)), 1e-9)
    sine = np.clip(eye[1] / distance, _LOWEST_SINE, 1)
    side = 2 * view.half_extent[1] / view.size[1] * distance / math.sqrt(sine)
    frame.set(floor_pixel=_PITCH_STEP ** math.floor(math.log(side, _PITCH_STEP)))


@stage("caustics")
def traced_photons(frame: Frame) -> Photons:
    liquid, sky, effects = extent(frame), environment(frame), frame.scene.effects
    quality = frame.look.moving_light or frame.read("quality")
    glass = _glass_near_the_tank(frame) if frame.look.has_fine_glass else np.zeros((0, 3))
    without = ["SHORT_OF_GLASS"] * (has_glass(frame) and not frame.look.has_fine_glass)
    corners = np.r_[box_corners(liquid.voxels.low, liquid.voxels.high), glass]
    low, high = floor_area(corners, sky.sun_direction, 0.12 * np.ptp(corners, axis=0).max())
    # Photons keep their places in the world as the area changes, or the pattern would crawl.
    pitch = liquid.spacing / PHOTONS_PER_SPACING[quality]
    if isinstance(waves := ripples(frame), Ripples) and effects.caustics:
        pitch = min(pitch, waves.ripple_texel / PHOTONS_PER_RIPPLE_TEXEL[quality])
    if len(glass):  # its shadow is sharp, whatever the particles' size
        pitch = min(pitch, np.sqrt(np.prod(high - low) / GLASS_PHOTONS[quality]))
    if sparseness := frame.look.pixels_per_photon:
        pitch = max(
            pitch, np.sqrt(np.prod(frame.scene.tank.size[::2]) * sparseness / np.prod(frame.view.size))
        )
    else:
        pitch = max(pitch, frame.read("floor_pixel"))
    widest = frame.device.limits.image_side // 2 - 15  # the map has two halves, each with a border
    while np.prod((high - low) / pitch) > MOST_PHOTONS[quality] or (high - low).max() > widest * pitch:
        pitch *= 1.25
    first = np.floor(low / pitch) - 6
    width, height = (uneven(int(count)) for count in np.ceil(high / pitch) + 6 - first)
    area = PhotonArea(
        photon_area=np.array([*first, width, height]) * pitch, photon_map_half_size=(width, height)
    )

    # Only the shadow of liquid and glass is traced. The rest of the map is there for photons to land in.
    low, high = floor_area(np.r_[liquid.corners, glass], sky.sun_direction, pitch)
    start = np.maximum(np.floor(low / pitch) - first, 1)
    end = np.minimum(np.ceil(high / pitch) - first, (width - 2, height - 2))
    across, along = 2 * np.ceil(np.maximum(end - start, 0) / 2)  # whole groups; see stage/light/deposit.vert
    shaded = (int(start[0]), int(start[1]), int(across), int(along))

    given = {
        "casts_shadows": effects.shadows,
        "bends_light": effects.caustics,
        "highest": corners[:, 1].max(),
    }
    uniforms = (
        given,
        area,
        look_inputs(frame),
        field(frame),
        solids(frame),
        sky,
        medium(frame),
        dye(frame),
        mixture(frame),
        waves,
    )
    traced = frame.target((width, height), count=2)
    traced.clear_around(shaded)
    frame.draw(
        "stage/light/photons.frag",
        traced,
        *uniforms,
        defines=without + ["THROUGH_FIELD"] * (is_mixed(frame) and frame.look.has_fine_layers),
        scissor=shaded,
        lookups=_photon_lookups(frame),
    )
    return Photons(area=area, traced_area=shaded, landings=traced.textures[0], powers=traced.textures[1])


@stage("caustics")
def photon_map(frame: Frame) -> PhotonMap:
    photons = traced_photons(frame)
    (width, height), shaded = photons.area.photon_map_half_size, photons.traced_area
    light = frame.target((2 * width, height))
    x, y, across, along = grown(shaded, (width, height))
    light.clear()
    if frame.scene.obstacle:  # else nothing lands on the right half
        light.clear((1, 1, 1, FAR), (width, 0, width, height))
        across += width
    given = together(photons, defines=frame.look.rays.defines)
    frame.draw("stage/light/cover.frag", light, given, scissor=(x, y, across, along))
    sprites = Geometry(moderngl.POINTS, shaded[2] * shaded[3] // 2)
    shaders = ("stage/light/deposit.vert", "stage/light/deposit.frag")
    frame.draw(shaders, light, given, geometry=sprites, blend="add", lookups=_SPRITE_LOOKUPS)
    return PhotonMap(area=photons.area, photon_map=light.texture, defines=["PHOTONS"])


def shadow_corners(frame: Frame) -> Vector:
    """(N, 3) round the floor from which liquid and glass take the sun."""
    photons = traced_photons(frame)
    whole, size = photons.area.photon_area, photons.area.photon_map_half_size
    x, z, width, depth = np.multiply(grown(photons.traced_area, size), np.tile(whole[2:] / size, 2))
    x, z = x + whole[0], z + whole[1]
    return box_corners((x, 0, z), (x + width, 0, z + depth))


def relit_corners(frame: Frame) -> Vector:
    """(N, 3) round every solid surface whose light the photons can change."""
    x, z, width, depth = traced_photons(frame).area.photon_area
    bodies = solids(frame)
    reach = np.linalg.norm(bodies.shapes.solid_half_size, axis=1, keepdims=True)
    centers = bodies.solid_center
    obstacles = box_corners((centers - reach)[:, None], (centers + reach)[:, None]).reshape(-1, 3)
    return np.concatenate(
        [box_corners((x, 0, z), (x + width, 0, z + depth)), obstacles, extent(frame).corners]
    )
