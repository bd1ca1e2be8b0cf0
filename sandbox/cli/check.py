"""Say what a scene comes to, and what looks wrong in it. It simulates nothing."""

import math
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from sandbox.cli import options

if TYPE_CHECKING:
    from sandbox.particles import Particles
    from sandbox.scene import Scene

_BYTES_A_PARTICLE = 380  # with its share of the grid; docs/results.md has the measurement


def configure(parser: ArgumentParser) -> None:
    options.add_scene(parser)


def _amount(value: float) -> str:
    """To three figures."""
    return f"{float(f'{value:.3g}'):,.10g}"


def _summary(scene: "Scene", cell: float, saved: "Particles | None") -> dict[str, str]:
    from sandbox.geometry.sampling import volume_at_start
    from sandbox.geometry.shapes import center_and_half_size
    from sandbox.scene import Mesh
    from sandbox.sim.quality import PARTICLES_PER_CELL, grid_shape

    tank, shape = math.prod(scene.tank.size), grid_shape(scene, cell)
    each = tank / math.prod(shape) / PARTICLES_PER_CELL
    volume = volume_at_start(scene) if saved is None else len(saved) * (2 * saved.radius) ** 3
    flows = [(math.pi * e.radius**2 * math.hypot(*e.velocity), e) for e in scene.emitter]
    poured = sum(flow * (math.inf if e.stop is None else e.stop - e.start) for flow, e in flows if flow)
    at_once = max(
        (
            sum(flow for flow, e in flows if e.start <= time and (e.stop is None or time < e.stop))
            for time in {e.start for e in scene.emitter}
        ),
        default=0.0,
    )
    most = min(min(volume + poured, tank) / each, scene.solver.max_particles or math.inf)
    rows = {
        "Tank": (
            f"{' x '.join(f'{side:g}' for side in scene.tank.size)} m, "
            f"which holds {_amount(1000 * tank)} litres"
        ),
        "Liquid": f"{_amount(1000 * volume)} litres at the start"
        + f"; emitters pour {_amount(1000 * at_once)} litres a second" * bool(flows),
        "Particles": f"about {_amount(volume / each)}" + f", and up to {_amount(most)}" * bool(poured),
        "Cells": f"{' x '.join(map(str, shape))}, which is {math.prod(shape):,}, of {cell:g} m",
        "Memory": (
            f"about {_amount(most * _BYTES_A_PARTICLE / 1e6)} MB for the liquid, beyond the program's own"
        ),
    }
    for section in ("obstacle", "liquid"):
        for index, mesh in enumerate(getattr(scene, section)):
            if isinstance(mesh, Mesh):
                sides = " x ".join(f"{2 * half:.4g}" for half in center_and_half_size(mesh)[1])
                rows[f"{section}.{index}"] = f"{mesh.file.name}, {sides} m"
    return rows


def run(arguments: Namespace) -> None:
    from sandbox.advice import notes_on
    from sandbox.io.frames import read_particles
    from sandbox.io.scene_files import DEFAULT_PRESET, load_scene
    from sandbox.sim.bodies.body import Body
    from sandbox.sim.bodies.openings import notes_on_openings
    from sandbox.sim.quality import grid_shape
    from sandbox.sim.runnable import runnable_cell_size

    scene = load_scene(arguments.scene or DEFAULT_PRESET, arguments.overrides)
    saved = read_particles(scene.resume) if scene.resume else None
    cell = runnable_cell_size(scene, arguments.quality, saved)
    rows, notes = _summary(scene, cell, saved), notes_on(scene, arguments.quality)
    widest = max(side / count for side, count in zip(scene.tank.size, grid_shape(scene, cell), strict=True))
    notes += notes_on_openings(scene, [Body(shape) for shape in scene.obstacle], widest)
    print(scene.name, *(f"  {label:<12}{text}" for label, text in rows.items()), sep="\n")
    print(*[f"Note: {note}" for note in notes] or ["Nothing looks wrong."], sep="\n")
