"""From a method's declaration to what its shader is given: a stage for each need, and its options."""

from collections.abc import Callable

from sandbox.methods import Need
from sandbox.modes import Mode
from sandbox.render.gl.bindings import Bindings, together
from sandbox.render.gl.frame import Frame
from sandbox.render.liquid.buffers import Buffers, back_depth_range, surfaces, two_bodies
from sandbox.render.liquid.field import field
from sandbox.render.liquid.medium import medium
from sandbox.render.liquid.sharp_field import sharp_field
from sandbox.render.liquid.thickness import integrated_thickness
from sandbox.render.liquid.warped_scene import warped_scene
from sandbox.render.stage.background import background, jittered_view
from sandbox.render.stage.caustics import traced_photons
from sandbox.render.stage.lighting import liquid_changes_light, lit_scene


def _surfaces(frame: Frame, mode: Mode) -> Bindings:
    buffers = Buffers.of(frame, mode)
    return two_bodies(frame, buffers) if Need.BODIES in mode.needs else surfaces(frame, buffers, "whole")


def _depth_range(frame: Frame, mode: Mode) -> Bindings:
    peeled = Need.BODIES in mode.needs
    return back_depth_range(frame, Buffers.of(frame, mode), ("first", "last") if peeled else ("whole",))


STAGES: dict[Need, Callable[[Frame, Mode], Bindings]] = {
    Need.FRONT: _surfaces,
    Need.BACK: _surfaces,
    Need.BODIES: _surfaces,
    Need.BACKGROUND: lambda frame, mode: background(frame),
    Need.THICKNESS: lambda frame, mode: integrated_thickness(frame, Buffers.of(frame, mode).size),
    Need.DEPTH_RANGE: _depth_range,
    Need.WARPED_SCENE: lambda frame, mode: warped_scene(frame, mode.broad == "on"),
    Need.FIELD: lambda frame, mode: field(frame),
    Need.SHARP_FIELD: lambda frame, mode: sharp_field(frame),
}


def _options(mode: Mode) -> Bindings:
    """Choices as macros, and numbers as uniforms."""
    numbers = {name: value for name, value in mode.settings.items() if isinstance(value, int | float)}
    chosen = (f"{name}_{value}" for name, value in mode.settings.items() if isinstance(value, str))
    macros = [macro.upper().replace("-", "_") for macro in chosen]
    return together(numbers, defines=[*macros, *mode.method.defines])


def shader_inputs(frame: Frame, mode: Mode) -> Bindings:
    if liquid_changes_light(frame.scene):
        traced_photons(frame)  # first, so that the driver traces them while the splats are being set up
    needed = [make(frame, mode) for need, make in STAGES.items() if need in mode.needs]
    return together(
        _options(mode), *needed, field(frame), lit_scene(frame), medium(frame), jittered_view(frame)
    )
