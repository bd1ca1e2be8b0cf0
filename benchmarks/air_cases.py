"""Trapped air, against closed forms and experiments. Each case returns its result over the known one."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from scipy.spatial import KDTree

from benchmarks.validation_cases import box, play, pool, scene
from sandbox import Particles, Simulation, load_scene
from sandbox.particles import channels_of
from sandbox.sim.column import Array, G

ATMOSPHERE, DENSITY = 101_325.0, 1000.0
TRAPPED = {"trapped_air": True}


def vessel(folder: Path, outline: list[tuple[float, float]], **keys: Any) -> dict[str, Any]:
    """An obstacle, from (radius, height) pairs that go anticlockwise round its wall."""
    trimesh.creation.revolve(np.array(outline), sections=48).export(path := folder / "vessel.ply")
    return {"shape": "mesh", "file": path, "up": "z", **keys}


def hollow_out(simulation: Simulation, is_air: Callable[[Array], Array]) -> None:
    frame = simulation.particles()
    simulation.restore(replace(frame, **channels_of(frame, ~is_air(frame.position))))


def diving_bell(backend: str, depth: float = 6.0, cell: float = 0.2) -> float:
    """How far the water rises in a bell that is 2 m tall, whose mouth is this deep; over Boyle's law."""
    size, mouth, height, side = (4.0, depth + 2.0, 2.0), 1.0, 2.0, 1.4
    walls = [box((side, mouth, 0), (side + 0.4, mouth + height + 0.4, 2.0))]
    walls.append(box((0, mouth + height, 0), (side, mouth + height + 0.4, 2.0)))
    tank = scene(size, cell, TRAPPED, liquid=[pool(size, mouth + depth)], obstacle=walls)
    with Simulation(tank, backend) as simulation:
        hollow_out(simulation, lambda p: (p[:, 0] < side) & (p[:, 1] > mouth) & (p[:, 1] < mouth + height))
        for share in np.linspace(0, 1, 61)[1:]:  # as if it were lowered; at once, the air would slop out
            simulation.gravity = (0, -G * (1 - math.cos(math.pi * share)) / 2, 0)
            simulation.advance(0.1)
        frames = [play(simulation, 0.25) for _ in range(16)]

    def rise_in(frame: Particles) -> float:
        x, y, _ = frame.position.T
        return float(
            ((x < side) & (y > mouth) & (y < mouth + height)).sum() * (2 * frame.radius) ** 3 / (2 * side)
        )

    rise = 0.0
    for _ in range(50):  # the water outside falls as that inside rises
        head = depth - rise * (1 + side / size[0])
        rise = height * (1 - ATMOSPHERE / (ATMOSPHERE + DENSITY * G * head))
    return float(np.mean([rise_in(frame) for frame in frames])) / rise


def _heights_of_air(frame: Particles, low: Array, high: Array) -> Array:
    """Of the places in this box that are far from every particle."""
    axes = [np.arange(a, b, 2 * frame.radius) for a, b in zip(low, high, strict=True)]
    places = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    gaps = KDTree(frame.position).query(places, distance_upper_bound=3 * frame.radius)[0]
    return places[np.isinf(gaps), 1]


def large_bubble(backend: str, cap: float = 0.1, cell: float = 0.0125) -> tuple[float, float]:
    """Its speed, over Davies and Taylor's ⅔ √(g R); and its volume at the end, over Boyle's.

    It starts at rest with their shape: a cap of radius R, 50 degrees from its middle to its rim.
    """
    size, level = np.array([4, 7, 4]) * cap, 6.5 * cap
    center, base = np.array([2, 0.3, 2]) * cap, (0.3 + math.cos(math.radians(50))) * cap
    with Simulation(scene(tuple(size), cell, TRAPPED, liquid=[pool(size, level)]), backend) as simulation:
        full, scale = simulation.count, math.sqrt(cap / G)
        hollow_out(simulation, lambda p: (np.linalg.norm(p - center, axis=1) < cap) & (p[:, 1] > base))
        first, *frames = simulation.particles(), play(simulation, 2 * scale), play(simulation, 4 * scale)
    low, high = (_heights_of_air(frame, size / 8, size * (7 / 8, 6 / 7, 7 / 8)).max() for frame in frames)
    on_top = first.position[:, 1] > level - 4 * first.radius
    swollen = (frames[1].position - first.position)[on_top, 1].mean(dtype=float) * size[0] * size[2]
    volume, boyle = (
        (full - len(first)) * (2 * first.radius) ** 3,
        1 + DENSITY * G * (level - high) / ATMOSPHERE,
    )
    return (high - low) / (4 * 2 / 3 * cap), (1 + swollen / volume) * boyle


def ball_of_air(backend: str, radius: float = 0.05, cell: float = 0.0125) -> float:
    """Its mean speed, over Davies and Taylor's for its volume: 0.71 √(g d). That is with no walls to slow it.

    It starts at rest, so a jet pierces it, and it goes on as a few caps.
    """
    size, center = np.array([8, 18, 8]) * radius, np.array([4, 2, 4]) * radius
    tank = scene(tuple(size), cell, TRAPPED, liquid=[pool(size, 16.5 * radius)])
    with Simulation(tank, backend) as simulation:
        scale = math.sqrt(radius / G)
        hollow_out(simulation, lambda p: np.linalg.norm(p - center, axis=1) < radius)
        frames = play(simulation, 1.5 * scale), play(simulation, 8 * scale)
    low, high = (_heights_of_air(frame, size / 18, size * 5 / 6).mean() for frame in frames)
    speed = (high - low) / (8 * scale)
    return float(speed / (0.71 * math.sqrt(2 * G * radius)))


def small_bubble(backend: str, diameter: float = 1e-3, **material: Any) -> float:
    """Its speed through still liquid, in m/s."""
    size = (0.05, 0.12, 0.05)
    tank = scene(size, 0.008, liquid=[pool(size, 0.1)], material=material, effects={"ripples": False})
    with Simulation(tank, backend) as simulation:
        bubble = {"foam": [(0.025, 0.02, 0.025, 0.9)], "foam_bubbles": [(diameter / 2, -1)]}
        simulation.restore(replace(play(simulation, 0.1), foam_motion=None, **bubble))
        return float(play(simulation, 0.3).foam[0, 1] - 0.02) / 0.3


def substep_cost(backend: str, preset: str, quality: str) -> float:
    """With trapped air, over that without, from the same frames."""
    scenes = (load_scene(preset, [f"solver.trapped_air={flag}"]) for flag in ("true", "false"))
    with ExitStack() as stack:
        both, ratios = [stack.enter_context(Simulation(each, backend, quality)) for each in scenes], []
        both[0].advance(0.4)
        for _ in range(12):
            both[1].restore(play(both[0], 0.04))
            costs = []
            for simulation in both:
                simulation.advance(0.005)
                before, start = simulation.stats()["substeps"], time.perf_counter()
                simulation.advance(0.04)
                costs.append((time.perf_counter() - start) / (simulation.stats()["substeps"] - before))
            ratios.append(costs[0] / costs[1])
    return float(np.median(ratios))


def bubble_in_a_tube(backend: str, folder: Path, diameter: float = 0.08, cell: float = 0.008) -> float:
    """The speed of its nose, over Dumitrescu's 0.351 √(g D)."""
    radius, length = diameter / 2, 8 * diameter
    size = (diameter + 2 * cell, length + diameter, diameter + 2 * cell)
    middle, top = np.array([size[0] / 2, 0, size[2] / 2]), size[1] + cell
    outline = [(radius, -cell), (diameter, -cell), (diameter, top), (radius, top), (radius, -cell)]
    tube = vessel(folder, outline, position=middle.tolist())
    with Simulation(scene(size, cell, TRAPPED, liquid=[pool(size, length)], obstacle=[tube]), backend) as run:
        hollow_out(run, lambda p: p[:, 1] < 2.5 * diameter)
        scale, noses = math.sqrt(diameter / G), []
        for seconds in (3 * scale, 7 * scale):
            frame = play(run, seconds)
            counts = np.histogram(frame.position[:, 1], np.arange(0, length - diameter / 2, cell))[0]
            noses.append(
                cell
                * np.flatnonzero(counts < 0.8 * math.pi * radius**2 * cell / (2 * frame.radius) ** 3).max()
            )
    return float(noses[1] - noses[0]) / (7 * 0.351 * diameter)


def bottle(
    backend: str,
    folder: Path,
    length: float = 0.3,
    diameter: float = 0.08,
    neck: float = 0.03,
    cell: float = 0.005,
) -> tuple[float, float]:
    """An upturned cylinder with a round hole. Its time to empty, over Clanet and Searby's; and the share of
    tenths of a second in which it lost under half as much as usual, which is how much it glugs.
    """
    radius, wall, base = diameter / 2, cell, 1.5 * neck
    size = (diameter + 4 * wall, base + length + 3 * wall, diameter + 4 * wall)
    middle = [size[0] / 2, base, size[2] / 2]
    inside = [(0, length), (radius, length), (radius, 0), (neck / 2, 0)]
    outside = [(neck / 2, -wall), (radius + wall, -wall), (radius + wall, length + wall), (0, length + wall)]
    center = [middle[0], base + 0.475 * length, middle[2]]
    water = {"shape": "cylinder", "center": center, "radius": radius, "height": 0.95 * length}
    tank = scene(
        size, cell, TRAPPED, liquid=[water], obstacle=[vessel(folder, inside + outside, position=middle)]
    )
    tank = tank.model_copy(update={"tank": tank.tank.model_copy(update={"open": ("bottom",)})})
    known = 0.95 * 3.0 * length / math.sqrt(G * diameter) * (diameter / neck) ** 2.5
    with Simulation(tank, backend) as simulation:
        left = [1.0]
        full = simulation.count
        while left[-1] > 0.5 and simulation.time < 2 * known:
            left.append((play(simulation, 0.1).position[:, 1] > base).sum() / full)
    losses = -np.diff(left)
    return 0.1 / losses.mean() / known, float((losses < 0.5 * losses.mean()).mean())


def blowing(backend: str, cell: float = 0.02, flow: float = 1e-3) -> tuple[float, float]:
    """Into deep water. How far the level has risen before any air gets out, over the volume blown; and how
    far it has still risen when all should have.
    """
    size, level, radius = (0.3, 0.8, 0.3), 0.6, 0.02
    speed = flow / (math.pi * radius**2)
    nozzle = {"position": (0.15, 0.05, 0.15), "velocity": (0, speed, 0), "radius": radius, "stop": 0.5}
    tank = scene(size, cell, liquid=[pool(size, level)], emitter=[nozzle | {"material": "air"}])
    with Simulation(tank, backend) as simulation:
        first, blown, settled = simulation.particles(), play(simulation, 0.5), play(simulation, 4.0)
    on_top = first.position[:, 1] > level - 4 * first.radius
    risen = (blown.position - first.position)[on_top, 1].mean(dtype=float)
    left = 2 * (settled.position - first.position)[:, 1].mean(dtype=float)
    return risen * size[0] * size[2] / (0.5 * flow), left * size[0] * size[2] / (0.5 * flow)


def ducked_cup(backend: str, folder: Path, trapped: bool = True, cell: float = 0.015) -> float:
    """A cup that is denser than water is pushed under, mouth first, and let go. Returns its middle's height
    a while later, over the water's. Its rim is weighted, so that it stays that way up.
    """
    size, level, radius, wall, height = (0.3, 0.6, 0.3), 0.36, 0.06, 0.01, 0.12
    inside = [(0, height - wall), (radius, height - wall), (radius, 0)]
    outline = [*inside, (radius + wall, 0), (radius + wall, height), (0, height)]
    cup = vessel(folder, outline, position=(0.15, 0.38, 0.15), density=2200, center_of_mass=(0, -0.055, 0))
    tank = scene(size, cell, {"trapped_air": trapped}, liquid=[pool(size, level)], obstacle=[cup])
    with Simulation(tank, backend) as simulation:
        for y in np.linspace(0.44, 0.16, 30):
            simulation.hold(0, (0.15, y, 0.15), (0, 0, 0))
            play(simulation, 1 / 30)
        play(simulation, 0.5)
        simulation.release()
        return float(play(simulation, 2.5).poses[0, 1]) / level
