"""The light that comes from far away: an equirectangular map, its diffuse average, and the sun."""

import math
from pathlib import Path
from typing import NamedTuple

import moderngl
import numpy as np

from sandbox.geometry.shapes import Vector, quaternion, rotation_matrix
from sandbox.host.resources import PRESET_DIR
from sandbox.io.images import read_environment, reduced
from sandbox.particles import FloatArray
from sandbox.render.gl.bindings import Bindings, Value
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.stage.sky_light import ambient_terms, blurred
from sandbox.render.stage.sun import Sun, split_sun

MAP_DIR = PRESET_DIR / "maps"  # pictures that some of the generated maps start from
GENERATED_WIDTH = 2048
AMBIENT_SIZE = (128, 64)
MAX_MAP_WIDTH = 4096  # wider maps are averaged down: their detail would only alias in refractions
MAX_RADIANCE = 60000.0  # within a half float
WIDEST_BLUR = 64  # levels of the map up to this wide are blurred on the sphere; the rest by the driver
# A small sun is drawn wider and dimmer than it is, so that its glints do not alias. This is its peak over its
# colour. One that is wider than this many radians is left in the map as it is.
DISC_BRIGHTNESS, SMALL_SUN = 160.0, 0.03

# Direction, the radiance of white paper that faces it, and its radius in radians.
SUNS = {
    "studio": ((-0.42, 0.83, -0.36), (0.95, 0.9, 0.82), 0.045),
    "daylight": ((0.38, 0.8, -0.46), (1.15, 1.05, 0.9), 0.02),
    "sunset": ((-0.5, 0.4, -0.77), (1.9, 1.05, 0.5), 0.02),
    "seaside": ((-0.56, 0.74, -0.37), (2.5, 2.5, 2.5), 0.008),  # above the air; see `_through_air`
    "room": ((-0.62, 0.66, -0.42), (2.3, 1.95, 1.5), 0.01),
    "softboxes": ((-0.45, 0.85, -0.27), (1.9, 1.85, 1.75), 0.03),
}
# The atmosphere's optical depth straight up, for red, green and blue: its molecules', and a clear day's haze.
RAYLEIGH, HAZE = np.array([0.05, 0.1, 0.23]), np.array([0.03, 0.034, 0.04])

Direction = tuple[float, float, float] | None


class Map(Bindings):
    environment: moderngl.Texture
    ambient_terms: FloatArray
    sun_disc: float


class Sky(Bindings):
    """For stage/sky.glsl."""

    map: Map
    sun_direction: Vector
    sun_color: Vector
    sun_radius: float


class Surroundings(NamedTuple):
    map: Map
    sun: Sun | None
    small: FloatArray  # the map, without the sun


def _as_texels(image: FloatArray) -> np.ndarray:
    texels = np.ones((*image.shape[:2], 4), np.float16)
    texels[..., :3] = np.minimum(image[..., :3], MAX_RADIANCE)
    return texels


def _turned(image: FloatArray, degrees: float) -> FloatArray:
    """About y."""
    whole, part = divmod(degrees / 360 % 1 * image.shape[1], 1)
    turned = np.roll(image, -int(whole), axis=1) if whole else image
    return turned + np.float32(part) * (np.roll(turned, -1, axis=1) - turned) if part else turned


def _through_air(color: Vector, height: float) -> Vector:
    """As stage/environment/seaside.frag dims it."""
    return color * np.exp(-(RAYLEIGH + HAZE) / (height + 0.025 * math.exp(-11 * height)))


def _averaged(frame: Frame, texture: moderngl.Texture) -> FloatArray:
    small = frame.target(AMBIENT_SIZE, "small")
    frame.draw("stage/environment/average.frag", small, {"environment": texture})
    return np.frombuffer(small.texture.read(), np.float32).reshape(*AMBIENT_SIZE[::-1], 4)


def _blur_levels(texture: moderngl.Texture, small_map: FloatArray) -> None:
    """For rough reflections."""
    texture.build_mipmaps()
    source = reduced(small_map, AMBIENT_SIZE[0] // WIDEST_BLUR)
    for level in range(1, max(texture.size).bit_length()):
        width, height = (max(side >> level, 1) for side in texture.size)
        if max(width, height) <= WIDEST_BLUR:
            texture.write(_as_texels(blurred(source, (height, width))), (0, 0, width, height), level)


def _usual_sun(name: str, moved_to: Direction) -> Sun:
    direction, color, radius = SUNS[name]
    return Sun(
        np.divide(moved_to or direction, math.hypot(*(moved_to or direction))), np.array(color), radius
    )


def _finished(texture: moderngl.Texture, seen: FloatArray, small: FloatArray, disc: float) -> Map:
    texture.repeat_x = True
    _blur_levels(texture, seen)
    return Map(environment=texture, ambient_terms=ambient_terms(small), sun_disc=disc)


@stage("set-up")
def _built_in(frame: Frame, name: str, lit: bool, moved_to: Direction, degrees: float) -> Surroundings:
    sun, width = _usual_sun(name, moved_to), min(GENERATED_WIDTH, frame.device.limits.image_side)
    target, turn = frame.target((width, width // 2), dtype="f2"), rotation_matrix(quaternion((0, degrees, 0)))
    sun = sun if moved_to else sun._replace(direction=turn @ sun.direction)
    air: dict[str, Value] = {
        "sun_direction": sun.direction @ turn,
        "map_turn": degrees / 360 % 1,
        "rayleigh": RAYLEIGH,
        "haze": HAZE,
        "above_the_air": sun.color,
    }
    if (path := MAP_DIR / f"{name}.exr").exists():
        image = read_environment(path, width)
        air["picture"] = picture = frame.target(
            (image.shape[1], image.shape[0]), "picture", dtype="f2"
        ).texture
        picture.write(_as_texels(image))
        picture.repeat_x, air["usual_sun"] = True, SUNS[name][0]
    frame.draw(f"stage/environment/{name}.frag", target, air)
    if name == "seaside":
        sun = sun._replace(color=_through_air(sun.color, sun.direction[1]))
    small = _averaged(frame, target.texture)
    return Surroundings(_finished(target.texture, small, small, DISC_BRIGHTNESS), sun if lit else None, small)


@stage("set-up")
def _from_file(
    frame: Frame, path: Path, modified: int, lit: bool, moved_to: Direction, degrees: float
) -> Surroundings:
    """Row 0 of the texture is +y, as in the image file. `modified` makes an edited file a new map."""
    image = _turned(read_environment(path, min(MAX_MAP_WIDTH, frame.device.limits.image_side)), degrees)
    sun, sunless = split_sun(image)
    texture = frame.target((image.shape[1], image.shape[0]), dtype="f2").texture
    texture.write(_as_texels(sunless if lit else image))
    small = seen = _averaged(frame, texture)
    disc = DISC_BRIGHTNESS
    if moved_to is not None:
        studio = _usual_sun("studio", moved_to)
        sun = sun._replace(direction=studio.direction) if sun else studio
    elif lit and sun and sun.radius > SMALL_SUN:
        texture.write(_as_texels(image))
        seen, disc = _averaged(frame, texture), 0.0
    return Surroundings(_finished(texture, seen, small, disc), sun if lit else None, small)


@stage("set-up")
def surroundings(frame: Frame) -> Surroundings:
    settings = frame.scenery.environment
    if settings.map in SUNS:
        return _built_in(frame, settings.map, settings.sun, settings.sun_direction, settings.rotation)
    path = Path(settings.map)
    modified = path.stat().st_mtime_ns if path.exists() else 0
    return _from_file(frame, path, modified, settings.sun, settings.sun_direction, settings.rotation)


@stage("set-up")
def environment(frame: Frame) -> Sky:
    loaded, sun, _ = surroundings(frame)
    direction, color, radius = sun or Sun(np.array([0.0, 1.0, 0.0]), np.zeros(3), 0.0)
    return Sky(map=loaded, sun_direction=direction, sun_color=color, sun_radius=radius)


def has_sun(frame: Frame) -> bool:
    return surroundings(frame).sun is not None
