"""Particles drawn as splats, into buffers of front and back depth."""

from typing import Any

import moderngl

from sandbox.render.constants import FAR
from sandbox.render.gl.bindings import Given, together
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.gl.targets import Size, Target
from sandbox.render.liquid.extent import liquid_area, particle_points
from sandbox.render.liquid.field import field
from sandbox.render.rasteriser import SplatBatch, rasteriser
from sandbox.render.stage.solids import solids

PLAIN_POINTS = "liquid/splat/particle.vert"


def draw_splats(
    frame: Frame, batch: SplatBatch, shader: str, target: Target, *given: Given, **state: Any
) -> None:
    shaders = (batch.shader, "liquid/splat/outline.geom", shader)
    frame.draw(shaders, target, *given, defines=batch.defines, geometry=batch.points, **state)


@stage("splat")
def _batches(frame: Frame, splats: str) -> list[SplatBatch]:
    if splats == "fitted":
        return rasteriser(frame).fitted_splats(frame)
    return [SplatBatch(PLAIN_POINTS, particle_points(frame), ("SPHERES",))]


@stage("splat")
def gap(frame: Frame, size: Size, splats: str) -> moderngl.Texture:
    target = frame.target(size, channels=1)
    target.clear()
    given = (
        {"depths": splat(frame, size, splats, False)[0]},
        field(frame),
        solids(frame),
        frame.view.uniforms,
    )
    frame.draw("liquid/splat/gap.frag", target, *given, scissor=liquid_area(frame, size))
    return target.texture


@stage("splat")
def splat(frame: Frame, size: Size, splats: str, peel: bool) -> list[moderngl.Texture]:
    """(front, -back) of all the liquid; or if peeling, of the first body and of the last."""
    target = frame.target(size, channels=2, count=1 + peel)
    target.clear(FAR)
    given: list[Given] = [field(frame), frame.view.uniforms]
    if peel:
        given.append(together({"gap": gap(frame, size, splats)}, defines=["PEEL"]))
    for batch in _batches(frame, splats):
        draw_splats(frame, batch, "liquid/splat/depth.frag", target, *given, blend="min")
    return target.textures
