"""The light that comes from far away: an equirectangular map, its diffuse average, and the sun."""

import math
from pathlib import Path

import moderngl
import numpy as np

from sandbox.particles import FloatArray
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.view import Vector

GENERATED_WIDTH = 2048
AMBIENT_SIZE = (64, 32)
MAX_MAP_WIDTH = 4096  # wider maps are averaged down: their detail would only alias in refractions
MAX_RADIANCE = 60000.0  # within a half float

# Direction, and the radiance of white paper that faces it.
SUNS = {
    "studio": ((-0.42, 0.83, -0.36), (0.95, 0.9, 0.82)),
    "daylight": ((0.38, 0.8, -0.46), (1.15, 1.05, 0.9)),
    "sunset": ((-0.5, 0.4, -0.77), (1.9, 1.05, 0.5)),
}


class Map(Bindings):
    environment: moderngl.Texture
    ambient_terms: FloatArray


class Sky(Bindings):
    """For stage/sky.glsl."""

    map: Map
    sun_direction: Vector
    sun_color: Vector


def _read_map(path: Path, widest: int) -> FloatArray:
    from sandbox.io.images import read_environment

    image = read_environment(path)
    factor = math.ceil(max(image.shape[:2]) / widest)
    if factor > 1:
        for axis in (0, 1):
            starts = np.arange(0, image.shape[axis], factor)
            counts = np.diff(starts, append=image.shape[axis])
            image = np.add.reduceat(image, starts, axis) / np.expand_dims(counts, (1 - axis, 2))
    return np.dstack([np.clip(image, 0, MAX_RADIANCE), np.ones(image.shape[:2])]).astype(np.float16)


def _ambient(small_map: FloatArray) -> FloatArray:
    """Rows for x, y, z and 1: white paper's radiance as a linear function of its normal."""
    height, width = small_map.shape[:2]
    polar, azimuth = np.meshgrid(
        (np.arange(height) + 0.5) / height * np.pi,
        ((np.arange(width) + 0.5) / width - 0.5) * 2 * np.pi,
        indexing="ij",
    )
    ring = np.sin(polar)
    # A clamped cosine is 1/4 + cos/2 to first order (Ramamoorthi and Hanrahan 2001).
    basis = np.stack([2 * ring * np.sin(azimuth), 2 * np.cos(polar), -2 * ring * np.cos(azimuth), ring**0])
    return np.einsum("bij,ij,ijc->bc", basis, ring / ring.sum(), small_map[..., :3]).astype(np.float32)


@stage("set-up")
def _environment_map(frame: Frame, name: str, sun: tuple[float, ...], modified: int) -> Map:
    """Row 0 of the texture is +y, as in the image file. `modified` makes an edited file a new map."""
    largest = frame.device.limits.image_side
    if name in SUNS:
        width = min(GENERATED_WIDTH, largest)
        target = frame.target((width, width // 2), dtype="f2")
        frame.draw(f"stage/environment/{name}.frag", target, {"sun_direction": sun})
    else:
        image = _read_map(Path(name), min(MAX_MAP_WIDTH, largest))
        target = frame.target((image.shape[1], image.shape[0]), dtype="f2")
        target.texture.write(image)
    target.texture.repeat_x = True
    small = frame.target(AMBIENT_SIZE, "small")
    frame.draw("stage/environment/average.frag", small, {"environment": target.texture})
    pixels = np.frombuffer(small.texture.read(), np.float32).reshape(*AMBIENT_SIZE[::-1], 4)
    return Map(environment=target.texture, ambient_terms=_ambient(pixels))


@stage("set-up")
def environment(frame: Frame) -> Sky:
    settings = frame.scene.environment
    direction, color = SUNS.get(settings.map, SUNS["studio"])
    sun = np.array(settings.sun_direction or direction, float)
    sun /= np.linalg.norm(sun)
    path = Path(settings.map)
    modified = path.stat().st_mtime_ns if settings.map not in SUNS and path.exists() else 0
    loaded = _environment_map(frame, settings.map, tuple(sun), modified)
    return Sky(map=loaded, sun_direction=sun, sun_color=np.array(color) * settings.sun)
