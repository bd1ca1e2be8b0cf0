"""Where released modules went. Importing an old path gives the module at its new one."""

import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import sys
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any, NamedTuple


class Move(NamedTuple):
    """Paths leave out "sandbox.". A renamed name that also left its module is given as "path:name"."""

    path: str
    renamed: Mapping[str, str] = {}


_FORMATS = (
    "array_shapes arrays atoms bgeo cloud hdf5 names ply rows table table_layout unnamed "
    "vtk vtk_lists vtu xdmf xyz"
)
MOVED = {
    **{f"io.formats.{name}": Move(f"formats.{name}") for name in _FORMATS.split()},
    "app.annotations": Move("app.ui.annotations"),
    "app.backdrop": Move("render.draft.solids"),
    "app.capture": Move("app.view.capture"),
    "app.clock": Move("app.solver.clock"),
    "app.comparison": Move("app.view.comparison"),
    "app.display": Move("app.ui.display"),
    "app.governor": Move("app.view.governor"),
    "app.keys": Move("app.input.keys"),
    "app.magnifier": Move("app.ui.magnifier"),
    "app.messages": Move("app.solver.messages"),
    "app.notices": Move("app.ui.notices"),
    "app.orbit": Move("app.input.orbit"),
    "app.overlay": Move("app.ui.overlay"),
    "app.panel": Move("app.ui.panel"),
    "app.panes": Move("app.view.panes"),
    "app.picking": Move("app.input.picking"),
    "app.pictures": Move("app.view.pictures"),
    "app.pointer": Move("app.input.pointer"),
    "app.solver": Move("app.solver.process"),
    "app.theme": Move("app.ui.theme"),
    "app.tools": Move(
        "app.input.tools", {"ToolSettings": "app.input.aim:ToolSettings", "Carry": "app.input.moving:Move"}
    ),
    "app.view.backdrop": Move("render.draft.solids"),
    "app.viewer": Move("app.view.viewer"),
    "app.widgets": Move("app.ui.widgets"),
    "app.worker": Move("app.solver.worker"),
    "bench": Move("checks.bench"),
    "checks.solver": Move("backends.verdicts"),
    "child": Move("backends.child"),
    "distance_field": Move("geometry.distance_field"),
    "fill": Move("geometry.fill"),
    "glass": Move("geometry.glass"),
    "io.atomic": Move("host.atomic"),
    "io.gltf_glass": Move("geometry.gltf_glass"),
    "io.mesh_colors": Move("geometry.mesh_colors"),
    "io.mesh_notes": Move("geometry.mesh_notes"),
    "io.meshes": Move("geometry.meshes"),
    "io.polygons": Move("formats.polygons"),
    "io.reading": Move("host.reading"),
    "io.ready": Move("host.ready"),
    "io.watertight": Move("geometry.watertight"),
    "keyframes": Move("geometry.keyframes"),
    "limits": Move("host.limits"),
    "notebook": Move("host.notebook"),
    "quality": Move("sim.quality"),
    "resources": Move("host.resources"),
    "shapes": Move("geometry.shapes"),
    "watchdog": Move("backends.watchdog"),
    "render.background": Move("render.stage.background"),
    "render.bvh": Move("render.stage.bvh"),
    "render.caustics": Move("render.stage.caustics"),
    "render.cloud": Move(
        "render.liquid.extent",
        {"Cloud": "Extent", "Grid": "Voxels", "cloud": "extent", "fit_grid": "fit_voxels"},
    ),
    "render.context": Move("render.gl.context"),
    "render.deposit": Move(
        "render.software.binning", {"particle_counts": "render.liquid.field:particle_counts"}
    ),
    "render.device": Move("render.gl.device"),
    "render.environment": Move("render.stage.environment"),
    "render.field": Move("render.liquid.field"),
    "render.finish": Move("render.output.finish"),
    "render.flat_uniforms": Move("render.software.flat_uniforms"),
    "render.foam": Move("render.output.whitewater", {"draw_foam": "draw_whitewater"}),
    "render.frame": Move("render.gl.frame"),
    "render.layout": Move("render.output.layout"),
    "render.lighting": Move("render.stage.lighting"),
    "render.medium": Move("render.liquid.medium"),
    "render.output.flecks": Move(
        "render.output.whitewater",
        {"Flecks": "Whitewater", "flecks": "whitewater", "draw_flecks": "draw_whitewater"},
    ),
    "render.rects": Move("render.gl.rects"),
    "render.shader_source": Move("render.gl.shader_source"),
    "render.smoothing": Move("render.liquid.smoothing"),
    "render.solids": Move("render.stage.solids"),
    "render.sources": Move("render.liquid.splats", {"Source": "render.rasteriser:SplatBatch"}),
    "render.surface": Move("render.liquid.buffers", {"surface": "surfaces"}),
    "render.targets": Move("render.gl.targets"),
    "render.traced": Move("render.liquid.sharp_field"),
    "render.two_phase": Move("render.liquid.warped_scene", {"broad_phase": "warped_scene"}),
    "sim.backends": Move("backends.choice"),
    "sim.bodies": Move("sim.bodies.motion"),
    "sim.bodies.contacts": Move("sim.bodies.engine"),
    "sim.bodies.mass_properties": Move("geometry.mass"),
    "sim.body": Move("sim.bodies.body"),
    "sim.body_forces": Move("sim.bodies.forces"),
    "sim.calibrate": Move("sim.trial"),
    "sim.collisions": Move("sim.stages.collisions"),
    "sim.contacts": Move("sim.bodies.engine"),
    "sim.device": Move("sim.runtime.processor", {"Device": "Processor"}),
    "sim.drains": Move("sim.sources.drains"),
    "sim.emitters": Move("sim.sources.emitters"),
    "sim.extrapolation": Move("sim.stages.extrapolation"),
    "sim.foam": Move("sim.detail.foam"),
    "sim.friction": Move("sim.stages.friction"),
    "sim.kernels": Move("sim.runtime.kernels"),
    "sim.mass_properties": Move("geometry.mass"),
    "sim.multigrid": Move("sim.stages.multigrid"),
    "sim.pressure": Move("sim.stages.pressure"),
    "sim.probe": Move("backends.list_devices"),
    "sim.region": Move("sim.stages.region"),
    "sim.runtime.backends": Move("backends.choice"),
    "sim.runtime.budget": Move("backends.budget"),
    "sim.runtime.devices": Move("backends.devices"),
    "sim.runtime.digest": Move("host.cache"),
    "sim.runtime.list_devices": Move("backends.list_devices"),
    "sim.runtime.scan": Move("sim.runtime.loops"),
    "sim.runtime.timings": Move("backends.budget"),
    "sim.runtime.verdicts": Move("backends.verdicts"),
    "sim.scan": Move("sim.runtime.loops"),
    "sim.seeding": Move("sim.sources.seeding"),
    "sim.solids": Move("sim.stages.boundaries"),
    "sim.sorting": Move("sim.stages.sorting"),
    "sim.spacing": Move("sim.stages.spacing"),
    "sim.splash": Move("sim.sources.splash"),
    "sim.stages.sight": Move("sim.stencil"),
    "sim.supervised": Move("backends.supervised"),
    "sim.surface": Move("sim.stages.free_surface"),
    "sim.to_grid": Move("sim.stages.to_grid"),
    "sim.to_particles": Move("sim.stages.to_particles"),
    "sim.viscosity": Move("sim.stages.viscosity"),
}


def _load(move: Move) -> ModuleType:
    module = importlib.import_module(f"sandbox.{move.path}")
    for old, new in move.renamed.items():
        path, _, name = new.rpartition(":")
        setattr(module, old, getattr(importlib.import_module(f"sandbox.{path or move.path}"), name))
    return module


class OldPaths(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Asked last, so it costs nothing for modules that exist."""

    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:
        package, _dot, path = name.partition(".")
        if name == "sandbox.io.formats":  # an empty package, so that its modules are asked for here too
            return importlib.machinery.ModuleSpec(name, None, is_package=True)
        return importlib.machinery.ModuleSpec(name, self) if package == "sandbox" and path in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = _load(MOVED[module.__name__.partition(".")[2]])


def old_names(package: str) -> Callable[[str], Any]:
    """The `__getattr__` of a package that has taken a moved module's path."""

    def find(name: str) -> Any:
        # `from package import submodule` asks here first, perhaps on behalf of the moved module itself.
        is_own = name.startswith("__") or importlib.util.find_spec(f"{package}.{name}")
        module = None if is_own else _load(MOVED[package.partition(".")[2]])
        if module is None or not hasattr(module, name):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(module, name)

    return find
