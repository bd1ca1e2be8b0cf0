"""Spills, nozzles and the length of a step: what must hold whatever the grid and the frame rate."""

import math
from pathlib import Path

import numpy as np

from benchmarks.validation_cases import ball, box, play, pool, scene
from sandbox import Particles, Simulation
from sandbox.io.particle_files import write_particles
from sandbox.scene import Emitter


def spill_speed(backend: str, on_a_table: bool = False, seconds: float = 30.0) -> float:
    """The RMS speed, from positions, of a spill too small to cover the floor, so long after it was poured."""
    emitter = {
        "position": (0.4, 0.4 + 0.13 * on_a_table, 0.2),
        "velocity": (0, -1, 0),
        "radius": 0.03,
        "stop": 2.0,
    }
    table = [box((0, 0, 0), (1.2, 0.13, 0.4))] * on_a_table
    with Simulation(scene((1.2, 0.8, 0.4), 0.05, emitter=[emitter], obstacle=table), backend) as simulation:
        before, after = play(simulation, 2 + seconds, fps=30), play(simulation, 1 / 30, fps=30)
    return 30 * float(np.sqrt(np.square(after.position - before.position).sum(axis=1).mean()))


def left_on_a_ramp(
    backend: str, degrees: float = 3.0, thickness: float = 0.2, seconds: float = 15.0
) -> float:
    """The share of seven litres that is still on a smooth ramp 1.6 m long."""
    tank = scene(
        (2.0, 0.8, 0.4),
        0.04,
        liquid=[ball((0.4, 0.52, 0.2), 0.12)],
        obstacle=[box((-0.3, 0.3 - thickness, -0.1), (1.7, 0.3, 0.5), rotation=(0, 0, -degrees))],
        drain=[box((1.6, 0, 0), (2.0, 0.8, 0.4))],
    )
    with Simulation(tank, backend) as simulation:
        seeded = simulation.count
        return len(play(simulation, seconds, fps=30)) / seeded


def nozzle_flow(backend: str, where: str, fps: int) -> float:
    """What a nozzle gives over pi r^2 v: "under water", "swept" along, or "at the floor", facing it."""
    size, radius, speed, seconds = (1.5, 0.8, 0.3), 0.05, 4.0 if where == "under water" else 1.5, 0.5
    liquid = [pool(size, 0.3)] * (where == "under water")
    with Simulation(scene(size, 0.05, liquid=liquid), backend) as simulation:
        before = simulation.count
        for frame in range(round(seconds * fps)):
            position, way = {
                "under water": ((0.15, 0.15, 0.15), (1, 0, 0)),
                "swept": ((0.75 + 0.6 * math.sin(20 * frame / fps), 0.6, 0.15), (0, -1, 0)),
                "at the floor": ((0.75, 0.02, 0.15), (0, -1, 0)),
            }[where]
            simulation.set_pour(
                Emitter(position=position, velocity=tuple(speed * w for w in way), radius=radius)
            )
            simulation.advance(1 / fps)
        return (
            (simulation.count - before)
            * (2 * simulation.radius) ** 3
            / (math.pi * radius**2 * speed * seconds)
        )


def energy_left(backend: str, fps: int, seed: int = 0) -> float:
    """A dam break's mean kinetic energy in J/kg from 2 to 4 s, when it is played at this frame rate."""
    tank = scene((1.6, 1.0, 0.3), 0.05, {"seed": seed}, liquid=[box((0, 0, 0), (0.4, 0.6, 0.3))])
    with Simulation(tank, backend) as simulation:
        play(simulation, 2, fps)
        frames = [play(simulation, 1 / 12, fps) for _ in range(24)]
    return float(np.mean([np.square(frame.velocity).sum(axis=1).mean() / 2 for frame in frames]))


def energy_in_an_eddy(backend: str, fps: int, folder: Path) -> float:
    """The share of its energy that a weightless eddy in a full tank keeps over one turn of its core."""
    size, cell = np.array([0.8, 0.8, 0.1]), 0.05
    position = (np.indices(np.rint(2 * size / cell).astype(int)).reshape(3, -1).T + 0.5) * cell / 2
    x, y = math.pi * position[:, :2].T / 0.8
    velocity = 2.0 * np.c_[np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y), 0 * x]
    write_particles(folder / "eddy.npz", Particles(position, cell / 4, velocity))
    tank = scene(tuple(size), cell, {"gravity": (0, 0, 0)}, resume=folder / "eddy.npz")
    with Simulation(tank, backend) as simulation:
        return float(np.square(play(simulation, 0.75, fps).velocity).sum() / np.square(velocity).sum())
