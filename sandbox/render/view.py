"""A pinhole camera over an image of a given size. lib/camera.glsl is the shaders' side of it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sandbox.geometry.shapes import Vector, axes_towards
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.rects import Rect, grown
from sandbox.render.gl.targets import Size
from sandbox.scene import Camera


class CameraBindings(Bindings):
    eye: Vector
    camera_axes: Vector
    half_extent: Vector
    image_size: Size
    jitter: tuple[float, float] = (0.0, 0.0)
    lens_shift: Vector | None = None


class Sample(NamedTuple):
    """One of the pinhole views whose mean is the view through a lens."""

    on_lens: tuple[float, float]  # metres right and up from its centre
    in_pixel: tuple[float, float]  # likewise, in pixels


@dataclass(frozen=True)
class View:
    """Pixel coordinates start at the image's top left corner; a pixel's centre is at +0.5."""

    camera: Camera
    size: Size
    sample: Sample | None = None
    shown_at: Size | None = None  # if it is to be stretched to a size of a slightly different shape

    @cached_property
    def eye(self) -> Vector:
        center = np.array(self.camera.position)
        return center + self.sample.on_lens @ self.axes[:2] if self.sample else center

    @cached_property
    def shift(self) -> Vector:
        """Of the image, one metre in front of the eye. It keeps the target's plane where it was."""
        if self.sample is None:
            return np.zeros(2)
        focus = math.dist(self.camera.position, self.camera.target)
        return 2 * self.half_extent * self.sample.in_pixel / self.size - np.divide(self.sample.on_lens, focus)

    @cached_property
    def axes(self) -> Vector:
        """Rows: right, up, forward."""
        return axes_towards(np.subtract(self.camera.target, self.camera.position))

    @cached_property
    def half_extent(self) -> Vector:
        """Half the image's width and height, one metre in front of the eye."""
        width, height = self.shown_at or self.size
        return math.tan(math.radians(self.camera.fov) / 2) * np.array([width / height, 1.0])

    def ray(self, x: float, y: float) -> Vector:
        """The unit direction from the eye through a point of the image."""
        ndc = np.array([2 * x / self.size[0] - 1, 1 - 2 * y / self.size[1]])
        direction = np.append(ndc * self.half_extent + self.shift, 1.0) @ self.axes
        return direction / np.linalg.norm(direction)

    def project(self, points: ArrayLike) -> Vector:
        """Pixel x, pixel y and view depth of world points. Only a positive depth is in front of the eye."""
        local = (np.asarray(points, dtype=np.float64) - self.eye) @ self.axes.T
        ndc = (local[..., :2] / np.maximum(local[..., 2:], 1e-12) - self.shift) / self.half_extent
        return np.concatenate([(ndc * (0.5, -0.5) + 0.5) * self.size, local[..., 2:]], axis=-1)

    def cover(self, corners: Vector, size: Size) -> Rect:
        """The part of a buffer of this size that a convex body can touch."""
        local = self.axes @ np.subtract(corners, self.eye).T
        if not local[2].min() > 0:
            return (0, 0, *size)
        on_plane, edges = local[:2] / local[2], []
        spans = (on_plane.min(axis=1), on_plane.max(axis=1), self.shift, self.half_extent)
        for side, (low, high, shift, half) in zip(size, np.array(spans).T.tolist(), strict=True):
            first, last = (min(max(0.5 + 0.5 * (end - shift) / half, -9), 9) * side for end in (low, high))
            edges += [min(max(edge, 0), side) for edge in (math.floor(first) - 2, math.ceil(last) + 2)]
        left, right, bottom, top = edges
        return left, bottom, right - left, top - bottom

    def cover_balls(self, centers: np.ndarray, radius: float, size: Size) -> Rect:
        """The same for balls of one size, with a little to spare."""
        nearest = ((centers - self.eye) @ self.axes[2]).min() - radius
        if nearest <= 0:
            return (0, 0, *size)
        reach = radius / nearest * math.hypot(1, *self.half_extent) * size[1] / (2 * self.half_extent[1])
        return grown(self.cover(centers, size), size, math.ceil(reach))

    @cached_property
    def uniforms(self) -> CameraBindings:
        return CameraBindings(
            eye=self.eye,
            camera_axes=self.axes,
            half_extent=self.half_extent,
            image_size=self.size,
            lens_shift=self.shift if self.sample else None,
            defines=["LENS_SHIFT"] * bool(self.sample),
        )
