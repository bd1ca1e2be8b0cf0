"""Surface tension and viscosity against closed forms. Each case returns what it measured."""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from benchmarks.validation_cases import box, play, scene
from sandbox import Particles, Simulation
from sandbox.sim.column import G

WEIGHTLESS = {"gravity": (0, 0, 0)}
TENSION = 0.072 / 1000  # water's, over its density


def pieces(frame: Particles, fewest: int = 20) -> int:
    """How many separate bodies of liquid have at least so many particles."""
    tree = KDTree(frame.position)
    labels = connected_components(tree.sparse_distance_matrix(tree, 3.5 * frame.radius))[1]
    return int((np.bincount(labels) >= fewest).sum())


def ringing_drop(backend: str, cell: float = 5e-4, sides: tuple[int, ...] = (12, 9, 9)) -> dict[str, float]:
    """A weightless brick of water: its period over Rayleigh's; and after four periods, how far it has
    drifted and how far it is from round, both in radii.
    """
    size, half = np.full(3, 2 * max(sides) * cell), np.multiply(sides, cell / 2)
    middle = size / 2 + np.multiply((0.3, 0.1, 0.45), cell)
    radius = (6 * half.prod() / math.pi) ** (1 / 3)
    period = math.tau * math.sqrt(radius**3 / (8 * TENSION))
    tank = scene(tuple(size), cell, WEIGHTLESS, liquid=[box(tuple(middle - half), tuple(middle + half))])
    times, stretch = np.arange(1, 161) * period / 40, []
    with Simulation(tank, backend) as simulation:
        for _ in times:
            simulation.advance(period / 40)
            position = simulation.particles().position
            stretch.append(position.var(axis=0) @ (2, -1, -1))
    swing = np.array(stretch)
    before = np.flatnonzero(swing[:-1] * swing[1:] < 0)[:5]
    crossings = times[before] + swing[before] / (swing[before] - swing[before + 1]) * period / 40
    center = position.mean(axis=0)
    return {
        "period": float(2 * np.diff(crossings).mean() / period) if len(crossings) == 5 else math.inf,
        "drift": float(np.linalg.norm(center - middle)) / radius,
        "bulge": float(np.linalg.norm(position - center, axis=1).max() + simulation.radius) / radius - 1,
    }


def breaking_jet(backend: str, tension: float = 0.072, cell: float = 5e-4) -> int:
    """How many pieces a thin weightless jet is in, once it is 85 radii long."""
    radius, speed, length = 2 * cell, 0.55, 190 * cell
    emitter = {"position": (cell, 6 * cell, 6 * cell), "velocity": (speed, 0, 0), "radius": radius}
    size = (length, 12 * cell, 12 * cell)
    tank = scene(size, cell, WEIGHTLESS, material={"surface_tension": tension}, emitter=[emitter])
    with Simulation(tank, backend) as simulation:
        simulation.advance(0.9 * length / speed)
        return pieces(simulation.particles())


def puddle_depth(backend: str, cell: float = 1e-3, tension: float = 0.072) -> float:
    """A spill's depth in its middle, over sqrt(2 sigma / (rho g)): what a right-angled edge holds back.

    It lies in a corner, and the walls mirror it.
    """
    spill = box((0, 0, 0), (0.012, 0.008, 0.012))
    tank = scene((0.04, 0.012, 0.04), cell, material={"surface_tension": tension}, liquid=[spill])
    with Simulation(tank, backend) as simulation:
        frame = play(simulation, 1.0)
    middle = np.hypot(frame.position[:, 0], frame.position[:, 2]) < 0.01
    depth = middle.sum() * (2 * frame.radius) ** 3 / (math.pi * 0.01**2 / 4)
    return float(depth) / math.sqrt(2 * TENSION / G)


def angular_momentum(frame: Particles) -> float:
    position, velocity = (values - values.mean(axis=0) for values in (frame.position, frame.velocity))
    return float(np.cross(position, velocity).mean(axis=0)[2])


def spinning_blob(backend: str, viscosity: float = 60.0) -> float:
    """The share of its angular momentum that a weightless lump of honey has after half a turn."""
    speed = 0.08
    halves = [
        box((0.08, low, 0.08), (0.16, low + 0.04, 0.16), velocity=(way * speed, 0, 0))
        for low, way in ((0.08, 1), (0.12, -1))
    ]
    material = {"name": "honey", "viscosity": viscosity}
    with Simulation(
        scene((0.24,) * 3, 0.008, WEIGHTLESS, material=material, liquid=halves), backend
    ) as simulation:
        start = angular_momentum(simulation.particles())
        return angular_momentum(play(simulation, math.pi * (0.08**2 / 6) / abs(start))) / start


def honey_rope(backend: str, viscosity: float = 60.0) -> dict[str, float]:
    """Just above its heap: how far a falling rope swings from under the nozzle, in the nozzle's radii, and
    how many turns it makes about that line in a second.
    """
    radius, cell = 0.01, 0.005
    emitter = {"position": (0.08, 0.28, 0.08), "velocity": (0, -0.4, 0), "radius": radius}
    tank = scene(
        (0.16, 0.3, 0.16), cell, material={"name": "honey", "viscosity": viscosity}, emitter=[emitter]
    )
    places = []
    with Simulation(tank, backend) as simulation:
        play(simulation, 0.6)
        for _ in range(60):
            frame = play(simulation, 1 / 60)
            falling = frame.position[frame.velocity[:, 1] < -0.2]
            foot = falling[falling[:, 1] < np.quantile(falling[:, 1], 0.05)].mean(axis=0)
            places.append(complex(foot[0] - 0.08, foot[2] - 0.08))
    turned = np.unwrap(np.angle(places))
    return {"swing": float(np.abs(places).mean()) / radius, "turns": abs(turned[-1] - turned[0]) / math.tau}
