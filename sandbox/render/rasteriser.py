"""The few things that are done one way on a GPU and another in software. No pass knows which it runs on."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from sandbox.modes import Mode
from sandbox.render.gl.bindings import Bindings
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame
from sandbox.render.gl.programs import Linker
from sandbox.render.gl.stopwatch import Stopwatch
from sandbox.render.gl.targets import Sheets

RESOLVE = "liquid/resolve.frag"


class SplatBatch(NamedTuple):
    """Points that each become a splat, and the vertex shader that shapes it."""

    shader: str
    points: Geometry
    defines: tuple[str, ...] = ()


class Drawn(NamedTuple):
    """The stages before the fragment shader, and their vertices."""

    shaders: tuple[str, ...]
    geometry: Geometry


class MaskedPass(NamedTuple):
    """A shader, run where `depth` passes the test against the mask."""

    shader: str
    depth: float
    test: str = ">"


class Pace(NamedTuple):
    """How a live view shares out its time. In seconds."""

    drawing: float  # that the panes may take
    patience: float  # that input waits for the solver's frame, to be drawn with it
    quality: str  # what "auto" means for shadows and caustics


class Rasteriser(ABC):
    linker: Linker
    pace: Pace
    stopwatch: type[Stopwatch]
    mask_shader: str
    radiance_type: str  # of the textures that hold pictures, as moderngl names it

    @abstractmethod
    def count_particles(self, frame: Frame, counts: Sheets) -> None:
        """Share each particle among its eight nearest voxels."""

    @abstractmethod
    def drop_offers(self, frame: Frame) -> Drawn:
        """A point on each cell round each drop; see methods/traced/drops.glsl."""

    @abstractmethod
    def splat_triangles(self, batch: SplatBatch) -> Drawn:
        """A triangle round each splat; see liquid/splat/outline.glsl."""

    @abstractmethod
    def fitted_splats(self, frame: Frame) -> list[SplatBatch]:
        """As the voxels' roles choose them. Any lone drops are in the first."""

    @abstractmethod
    def resolving(self, frame: Frame) -> tuple[str, Bindings]:
        """`RESOLVE`, or a shader that also leaves marks for the `mask_shader`; and what more that reads."""

    @abstractmethod
    def shading_passes(self, mode: Mode, whole: MaskedPass) -> list[MaskedPass]:
        """Passes that together draw what this one would."""


def rasteriser(frame: Frame) -> Rasteriser:
    return frame.read("rasteriser")


def radiance_type(frame: Frame) -> str:
    return rasteriser(frame).radiance_type
