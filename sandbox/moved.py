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


def _regrouped(old: str, new: str, names: str) -> dict[str, Move]:
    """Modules that only went from one package to another. The top level is "" here."""
    return {f"{old}.{name}".lstrip("."): Move(f"{new}.{name}") for name in names.split()}


_FORMATS = (
    "array_shapes arrays atoms bgeo cloud hdf5 names ply rows table table_layout unnamed "
    "vtk vtk_lists vtu xdmf xyz"
)
MOVED = {
    **_regrouped("", "backends", "child watchdog"),
    **_regrouped("", "geometry", "distance_field fill glass keyframes shapes"),
    **_regrouped("", "host", "limits notebook resources"),
    **_regrouped("app", "app.input", "keys orbit picking pointer"),
    **_regrouped("app", "app.solver", "clock messages worker"),
    **_regrouped("app", "app.ui", "annotations display magnifier notices overlay panel theme widgets"),
    **_regrouped("app", "app.view", "capture comparison governor panes pictures viewer"),
    **_regrouped("io", "geometry", "gltf_glass mesh_colors mesh_notes meshes watertight"),
    **_regrouped("io", "host", "atomic reading ready"),
    **_regrouped("io.formats", "formats", _FORMATS),
    **_regrouped("render", "render.gl", "context device frame rects shader_source targets"),
    **_regrouped("render", "render.liquid", "field medium smoothing"),
    **_regrouped("render", "render.output", "finish layout"),
    **_regrouped("render", "render.stage", "background bvh caustics environment lighting solids"),
    **_regrouped("sim", "sim.sources", "drains emitters seeding splash"),
    **_regrouped("sim", "sim.stages", "collisions extrapolation friction multigrid pressure region sorting"),
    **_regrouped("sim", "sim.stages", "spacing to_grid to_particles viscosity"),
    **_regrouped("sim.runtime", "backends", "budget devices list_devices verdicts"),
    "app.backdrop": Move("render.draft.solids"),
    "app.solver": Move("app.solver.process"),
    "app.tools": Move(
        "app.input.tools", {"ToolSettings": "app.input.aim:ToolSettings", "Carry": "app.input.moving:Move"}
    ),
    "app.view.backdrop": Move("render.draft.solids"),
    "bench": Move("checks.bench"),
    "checks.solver": Move("backends.verdicts"),
    "io.polygons": Move("formats.polygons"),
    "quality": Move("sim.quality"),
    "render.cloud": Move(
        "render.liquid.extent",
        {"Cloud": "Extent", "Grid": "Voxels", "cloud": "extent", "fit_grid": "fit_voxels"},
    ),
    "render.deposit": Move(
        "render.software.binning", {"particle_counts": "render.liquid.field:particle_counts"}
    ),
    "render.flat_uniforms": Move("render.software.flat_uniforms"),
    "render.foam": Move("render.output.whitewater", {"draw_foam": "draw_whitewater"}),
    "render.output.flecks": Move(
        "render.output.whitewater",
        {"Flecks": "Whitewater", "flecks": "whitewater", "draw_flecks": "draw_whitewater"},
    ),
    "render.sources": Move("render.liquid.splats", {"Source": "render.rasteriser:SplatBatch"}),
    "render.surface": Move("render.liquid.buffers", {"surface": "surfaces"}),
    "render.traced": Move("render.liquid.sharp_field"),
    "render.two_phase": Move("render.liquid.warped_scene", {"broad_phase": "warped_scene"}),
    "sim.backends": Move("backends.choice"),
    "sim.bodies": Move("sim.bodies.motion"),
    "sim.bodies.contacts": Move("sim.bodies.engine"),
    "sim.bodies.mass_properties": Move("geometry.mass"),
    "sim.body": Move("sim.bodies.body"),
    "sim.body_forces": Move("sim.bodies.forces"),
    "sim.calibrate": Move("sim.trial"),
    "sim.contacts": Move("sim.bodies.engine"),
    "sim.device": Move("sim.runtime.processor", {"Device": "Processor"}),
    "sim.foam": Move("sim.detail.foam"),
    "sim.kernels": Move("sim.runtime.kernels"),
    "sim.mass_properties": Move("geometry.mass"),
    "sim.probe": Move("backends.list_devices"),
    "sim.runtime.backends": Move("backends.choice"),
    "sim.runtime.digest": Move("host.cache"),
    "sim.runtime.scan": Move("sim.runtime.loops"),
    "sim.runtime.timings": Move("backends.budget"),
    "sim.scan": Move("sim.runtime.loops"),
    "sim.solids": Move("sim.stages.boundaries"),
    "sim.stages.sight": Move("sim.stencil"),
    "sim.supervised": Move("backends.supervised"),
    "sim.surface": Move("sim.stages.free_surface"),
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
