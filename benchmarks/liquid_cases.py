"""Several liquids, against closed forms. Each case returns what it measured, with default settings."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from benchmarks.validation_cases import ball, box, play, pool, rms_speed, scene
from sandbox import Particles, Scene, Simulation
from sandbox.scene import Material
from sandbox.sim.column import Array, G
from sandbox.sim.liquids import tension_between

Size = tuple[float, float, float]
WATER, OIL = {"name": "water"}, {"name": "oil"}
MERCURY = {"name": "mercury"}


def layered(
    size: Size, cell: float, depths: tuple[float, float], lower: Any, upper: Any, **more: Any
) -> Scene:
    """`lower` and `upper` are materials' tables."""
    layers = [
        pool(size, depths[0]),
        box((0, depths[0], 0), (size[0], sum(depths), size[2]), material="upper"),
    ]
    return scene(size, cell, material=lower, materials={"upper": upper}, liquid=layers, **more)


def thin(density: float, family: str = "water", **more: Any) -> dict[str, Any]:
    """As water, but for these."""
    return {"density": density, "family": family, **more}


def _bend_boundary(simulation: Simulation, level: float, height: float, wavenumber: float) -> None:
    """To a cosine, by a displacement that keeps volume, and dies away at the floor and the surface."""
    frame = simulation.particles()
    x, y, _ = frame.position.T.astype(float)
    reach = wavenumber * np.where(y < level, y, y.max() + frame.radius - y)
    whole = np.sinh(wavenumber * np.where(y < level, level, y.max() + frame.radius - level))
    sideways = np.sign(y - level) * np.sin(wavenumber * x) * np.cosh(reach)
    moves = np.c_[sideways, np.cos(wavenumber * x) * np.sinh(reach), 0 * x] * (height / whole)[:, None]
    simulation.restore(replace(frame, position=frame.position + moves))


def _record(
    simulation: Simulation, seconds: float, read: Callable[[Particles], float]
) -> tuple[Array, Array]:
    time = np.arange(round(60 * seconds) + 1) / 60
    return time, np.array([read(play(simulation, 1 / 60 if each else 0)) for each in time])


def _middle_of_lower(frame: Particles) -> float:
    return float(np.average(frame.position[:, 0], weights=frame.mixture[:, 0]))


def slow_wave(
    backend: str,
    length: float = 0.6,
    depths: tuple[float, float] = (0.15, 0.15),
    densities: tuple[float, float] = (1000, 800),
    cell: float = 0.015,
    family: str = "oil",
) -> tuple[float, float]:
    """Between two layers under a free surface: its period over Lamb's, and its height after one period."""
    (heavy, light), k = densities, math.pi / length
    below, above = (1 / math.tanh(k * depth) for depth in depths)
    squared = np.roots(
        [heavy * below * above + light, -heavy * (below + above) * G * k, (heavy - light) * (G * k) ** 2]
    )
    period = math.tau / math.sqrt(squared.min())
    size = (length, 1.4 * sum(depths), 4 * cell)
    with Simulation(layered(size, cell, depths, thin(heavy), thin(light, family)), backend) as simulation:
        _bend_boundary(simulation, depths[0], 0.15 * min(depths), k)
        time, offset = _record(simulation, 1.5 * period, lambda frame: length / 2 - _middle_of_lower(frame))
    before = np.flatnonzero(offset[:-1] * offset[1:] < 0)
    crossings = time[before] + offset[before] / (offset[before] - offset[before + 1]) / 60
    return (crossings[2] - crossings[0]) / period, offset[time > period / 2].max() / offset[0]


def lock_exchange(backend: str, depth: float = 0.2, light: float = 950, cell: float = 0.0125) -> float:
    """The heavy front's speed, from one depth out to two and a half, over Benjamin's."""
    size, speed = (6 * depth, 1.3 * depth, 4 * cell), 0.5 * math.sqrt(G * depth * (1 - light / 1000))
    halves = [box((0, 0, 0), (3 * depth, depth, size[2])), pool(size, depth) | {"material": "light"}]

    def front(frame: Particles) -> float:
        is_heavy = (frame.mixture[:, 0] > 0.5) & (frame.position[:, 1] < 0.25 * depth)
        return float(np.sort(frame.position[is_heavy, 0])[-16] - 3 * depth)

    with Simulation(
        scene(size, cell, materials={"light": thin(light)}, liquid=halves), backend
    ) as simulation:
        time, places = _record(simulation, 2.5 * depth / speed, front)
    is_steady = time > depth / speed
    return float(np.polyfit(time[is_steady], places[is_steady], 1)[0] / speed)


def u_tube(backend: str, lower: Any = WATER, upper: Any = OIL, cell: float = 0.02) -> float:
    """In cells: how much higher the lower liquid stands in its own arm than would balance the other."""
    size, wall = (0.3, 0.56, 4 * cell), box((0.12, 0.06, -1), (0.18, 1, 1))
    liquid = [pool(size, 0.24), box((0, 0.24, 0), (0.12, 0.44, size[2]), material="upper")]
    tube = scene(size, cell, material=lower, materials={"upper": upper}, liquid=liquid, obstacle=[wall])
    with Simulation(tube, backend) as simulation:
        play(simulation, 6, fps=30)
        frames = [play(simulation, 0.1, fps=30) for _ in range(50)]

    def height(is_left: bool, liquid: int) -> float:
        """Of all that liquid in one arm, about which it is still swinging."""
        held = [f.mixture[(f.position[:, 0] < 0.15) == is_left, liquid].sum() for f in frames]
        return (
            float(np.average(held, weights=np.hanning(len(held))))
            * (2 * frames[0].radius) ** 3
            / (0.12 * size[2])
        )

    heavy, light = (each.density for each in tube.palette.values())
    return (height(False, 0) - height(True, 0) - light / heavy * height(True, 1)) / cell


def overturning(
    backend: str,
    length: float = 0.3,
    densities: tuple[float, float] = (800, 1200),
    tension: float = 0.0,
    cells: int = 24,
) -> float:
    """Rayleigh and Taylor's rate of growth, over theory's, while the boundary's height triples."""
    (light, heavy), k, cell = densities, math.pi / length, length / cells
    liquids = thin(light, "oil", surface_tension=tension), thin(heavy, surface_tension=tension)
    tank = layered((length, 2.3 * length, 4 * cell), cell, (length, length), *liquids)
    between = tension_between(*tank.palette.values())
    rate = math.sqrt((G * k * (heavy - light) - between * k**3) / (heavy + light))
    with Simulation(tank, backend) as simulation:
        _bend_boundary(simulation, length, 0.08 / k, k)
        time, offset = _record(simulation, 2.2 / rate, lambda frame: length / 2 - _middle_of_lower(frame))
    return math.acosh(3) / float(np.interp(3 * offset[0], offset, time)) / rate


def left_in_the_other(frame: Particles) -> float:
    """Of two layers: the larger share that lies over a cell beyond the level where they should meet."""
    heights, lower = frame.position[:, 1], frame.mixture[:, 0]
    beyond = heights - np.quantile(heights, lower.mean())
    lost = lower[beyond > 2 * frame.radius].sum(), (1 - lower)[beyond < -2 * frame.radius].sum()
    return float(max(lost[0] / lower.sum(), lost[1] / (1 - lower).sum()))


def shaken(
    backend: str, lower: Any = WATER, upper: Any = OIL, size: Size = (0.6, 0.5, 0.2), cell: float = 0.025
) -> dict[str, float]:
    """Three seconds of shaking at twice gravity, and twenty of rest."""
    depths = (0.3 * size[1], 0.2 * size[1])
    with Simulation(layered(size, cell, depths, lower, upper), backend) as simulation:
        start, beat = simulation.particles(), math.sqrt(G * math.pi / size[0])
        for step in range(180):
            turn = beat * step / 60
            simulation.set_shake((2 * G * math.sin(turn), 2 * G * math.sin(1.7 * turn), G * math.cos(turn)))
            simulation.advance(1 / 60)
        simulation.set_shake((0, 0, 0))
        mixed, end = simulation.particles(), play(simulation, 20, fps=30)
    heights = [np.average(f.position[:, 1], weights=f.mixture[:, n]) for f in (start, end) for n in (0, 1)]
    return {
        "mixed": left_in_the_other(mixed),
        "left": left_in_the_other(end),
        "height_error": float(max(heights[2] / heights[0] - 1, heights[3] / heights[1] - 1, key=abs)),
        "rms_speed": rms_speed(end),
    }


def ball_between(backend: str, lower: Any = WATER, upper: Any = OIL, cell: float = 0.02) -> float:
    """One of their mean density: its centre's height over the boundary, in diameters."""
    size, radius = (0.4, 0.5, 0.3), 0.06
    density = (Material(**lower).density + Material(**upper).density) / 2
    body = ball((0.2, 0.27, 0.15), radius, density=density)
    tank = layered(size, cell, (0.18, 0.18), lower, upper, obstacle=[body])
    with Simulation(tank, backend) as simulation:
        play(simulation, 8, fps=30)
        frames = [play(simulation, 0.2, fps=30) for _ in range(15)]
    volume = frames[0].mixture[:, 0].sum() * (2 * frames[0].radius) ** 3 + 2 / 3 * math.pi * radius**3
    return float(np.mean([each.poses[0, 1] for each in frames]) - volume / (size[0] * size[2])) / (2 * radius)


def emulsion(backend: str, upper: Any = OIL, seconds: float = 6.0) -> Particles:
    """What becomes of a pool of water in which one particle in five, at random, is of the other liquid."""
    with Simulation(layered((0.3, 0.3, 0.2), 0.025, (0.1, 0.1), WATER, upper), backend) as simulation:
        frame = simulation.particles()
        is_other = np.random.default_rng(0).random(len(frame)) < 0.2
        simulation.restore(replace(frame, mixture=np.c_[~is_other, is_other]))
        return play(simulation, seconds, fps=30)


def strangers(frame: Particles) -> float:
    """The share of the second liquid's six nearest neighbours that are of the first."""
    nearest = KDTree(frame.position).query(frame.position[frame.mixture[:, 1] > 0.5], 7)[1][:, 1:]
    return float(frame.mixture[nearest, 0].mean())
