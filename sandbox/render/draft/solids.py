"""A draft's layer of solids: a backdrop that is traced once, and the moving bodies rasterised over it."""

from dataclasses import dataclass, field, replace

import moderngl
import numpy as np

from sandbox.geometry.shapes import box_corners
from sandbox.render.draft.layer import layer
from sandbox.render.gl.bindings import Values
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import COPY, Frame, stage
from sandbox.render.gl.rects import Rect, grown
from sandbox.render.gl.targets import Size, Target
from sandbox.render.gl.vertices import upload
from sandbox.render.output.finish import smooth_dry
from sandbox.render.stage.background import dry_background
from sandbox.render.stage.environment import environment
from sandbox.render.stage.models import Model, built
from sandbox.render.stage.patterns import body_patterns
from sandbox.render.stage.sets import is_built
from sandbox.render.stage.solids import opaque, solids
from sandbox.render.view import View

_PER_SOLID = ("solid_center", "solid_axes", "solid_half_size", "solid_color", "solid_look", "solid_mesh")
_OUTLINE_REACH = 2  # pixels that draft/outlines.frag looks beyond its own


@dataclass(frozen=True, eq=False)
class Backdrop:
    """A new one each time that its target is drawn."""

    target: Target


@dataclass
class _Canvas:
    facets: Target
    stepped: Target  # right only round the bodies
    smooth: Target
    backdrop: Backdrop | None = None  # that `smooth` shows
    painted: list[Rect] = field(default_factory=list)  # but for these


@stage("background")
def backdrop(frame: Frame) -> Backdrop:
    target = frame.target(frame.view.size, dtype="f1")
    given = (smooth_dry(frame), dry_background(frame), layer(frame), frame.view.uniforms)
    frame.draw("draft/backdrop.frag", target, *given)
    return Backdrop(target)


@stage("set-up")
def _canvas(frame: Frame, size: Size) -> _Canvas:
    stepped, smooth = frame.target(size, "stepped", dtype="f1", depth=True), frame.target(size, dtype="f1")
    return _Canvas(frame.target(size, "facets", depth=True), stepped, smooth)


@stage("set-up")
def _triangles(frame: Frame, model: Model) -> Geometry:
    """Each once, though the tree repeats some to fill its leaves."""
    triangles = built(model).triangles
    leaves = np.flatnonzero(np.r_[True, np.diff(triangles, axis=0).any(axis=(1, 2))])
    corners = np.c_[triangles[leaves].reshape(-1, 3), leaves.repeat(3)].astype(np.float32, order="C")
    return Geometry(moderngl.TRIANGLES, len(corners), [upload(frame, "corner", corners)])


def _draw_body(frame: Frame, own: Values, mesh: Geometry | None, view: View, area: Rect) -> None:
    """`own` makes it the only solid there is."""
    canvas = _canvas(frame, view.size)
    if mesh:
        center, axes, size = (
            np.asarray(own[name])[0] for name in ("solid_center", "solid_axes", "solid_mesh")
        )
        place: Values = {"center": center, "axes": axes * size[3], "near": 1e-3 * max(frame.scene.tank.size)}
        canvas.facets.clear(area=area)
        frame.draw(
            ("draft/facets.vert", "draft/facets.frag"), canvas.facets, place, view.uniforms,
            geometry=mesh, depth_test="<", front_faces_only=True, scissor=area,
        )  # fmt: skip
    textures = {"backdrop": frame.read("backdrop").target.texture, "facets": canvas.facets.texture}
    given = (
        own,
        solids(frame).flat[0],
        environment(frame),
        body_patterns(frame),
        layer(frame),
        view.uniforms,
    )
    defines = ["GLOSS", *["BUILT_SET"] * is_built(frame.scene), *["MESHES"] * bool(mesh)]
    defines += ["CYLINDERS"] * ("cylinder_ranges" in own)
    frame.draw(
        "draft/body.frag", canvas.stepped, textures, *given, defines=defines, depth_test="<", scissor=area
    )


def _draw_bodies(frame: Frame, bodies: list[tuple[Values, Geometry | None, Rect]]) -> moderngl.Texture:
    stage_: Backdrop = frame.read("backdrop")
    size, behind = stage_.target.size, {"source": stage_.target.texture}
    canvas, areas = _canvas(frame, size), [area for *_, area in bodies if 0 not in area[2:]]
    for area in areas:
        canvas.stepped.clear(area=area)
        frame.draw(COPY, canvas.stepped, behind, scissor=grown(area, size, _OUTLINE_REACH))
    for own, mesh, area in bodies:
        _draw_body(frame, own, mesh, replace(frame.view, size=size), area)
    for area in canvas.painted if canvas.backdrop is stage_ else [(0, 0, *size)]:
        frame.draw(COPY, canvas.smooth, behind, scissor=area)
    canvas.backdrop, canvas.painted = stage_, areas
    for area in areas:
        frame.draw("draft/outlines.frag", canvas.smooth, {"solids": canvas.stepped.texture}, scissor=area)
    return canvas.smooth.texture


@stage("background")
def with_bodies(frame: Frame) -> moderngl.Texture:
    """The frame's `backdrop`, with the obstacles whose numbers are `moving`."""
    behind, moving = frame.read("backdrop").target, frame.read("moving")
    bodies: list[tuple[Values, Geometry | None, Rect]] = []
    for index, solid in enumerate(opaque(frame) if moving else ()):
        if solid.number in moving:
            own = {name: np.asarray(solids(frame).flat[0][name])[index : index + 1] for name in _PER_SOLID}
            if solid.obstacle.shape == "cylinder":
                own["cylinder_ranges"] = np.array([0, 1, 1, 1], np.int32)
            is_ball = solid.obstacle.shape == "sphere"
            axes = frame.view.axes if is_ball else own["solid_axes"][0]
            corners = own["solid_center"] + box_corners(-solid.half_size, solid.half_size) @ axes
            mesh = _triangles(frame, solid.model) if solid.model else None
            area = frame.view.cover(corners, behind.size)
            bodies.append(({**own, "solid_ends": (int(is_ball), 1, 1)}, mesh, area))
    return _draw_bodies(frame, bodies) if bodies else behind.texture
