"""Free bodies' contacts against closed forms and conservation laws. Each case returns what it measured."""

import math

import numpy as np

from benchmarks.validation_cases import Array, ball, box, play, scene
from sandbox import Particles, Scene, Simulation
from sandbox.geometry.shapes import rotation_matrix
from sandbox.sim.bodies.body import Body
from sandbox.sim.column import G

WEIGHTLESS = {"gravity": (0, 0, 0)}


def settled(backend: str, obstacles: list[dict], seconds: float = 1.5) -> Particles:
    with Simulation(scene((0.8, 1.4, 0.8), 0.04, obstacle=obstacles), backend) as simulation:
        return play(simulation, seconds, fps=30)


def cube(x: float, y: float, z: float, density: float = 600.0, **keys: object) -> dict:
    return box((x, y, z), (x + 0.1, y + 0.1, z + 0.1), density=density, **keys)


def bar_across_beams(backend: str, x: float = 0.45, turn: float = 0.0) -> float:
    """How far it has sunk, in metres."""
    beams = [box((0.1, 0.16, z), (0.7, 0.2, z + 0.04)) for z in (0.3, 0.46)]
    bar = box((x, 0.2, 0.1), (x + 0.04, 0.24, 0.7), density=600, rotation=(0, turn, 0))
    return 0.22 - float(settled(backend, [*beams, bar]).poses[2, 1])


def stack(backend: str, densities: list[float]) -> float:
    """How far the top cube has moved, in metres."""
    poses = settled(backend, [cube(0.3, 0.1 * n, 0.3, each) for n, each in enumerate(densities)], 3).poses
    return math.dist(poses[-1, :3], (0.35, 0.1 * len(densities) - 0.05, 0.35))


def momenta(tank: Scene, frame: Particles) -> tuple[Array, Array]:
    """Of all the bodies together: linear, and angular about the origin."""
    linear, angular = np.zeros(3), np.zeros(3)
    for shape, pose, motion in zip(tank.obstacle, frame.poses, frame.motions, strict=True):
        body, turn = Body(shape), rotation_matrix(pose[3:])
        linear += body.mass * motion[:3]
        orbit = np.cross(pose[:3] + turn @ body.own_centroid - np.divide(tank.tank.size, 2), motion[:3])
        angular += body.mass * (turn @ body.own_gyration @ turn.T @ motion[3:] + orbit)
    return linear, angular


def tumbling(
    backend: str, sides: Array = (0.3, 0.2, 0.1), spin: Array = (200, 500, 100)
) -> tuple[float, float]:
    """A weightless box after two seconds: the changes in its momentum and angular momentum, as shares."""
    low, high = (tuple(1 + way * np.divide(sides, 2)) for way in (-1, 1))
    tank = scene(
        (2, 2, 2), 0.1, WEIGHTLESS, obstacle=[box(low, high, density=600, spin=spin, velocity=(0.2, 0, 0.1))]
    )
    with Simulation(tank, backend) as simulation:
        before, after = momenta(tank, simulation.particles()), momenta(tank, play(simulation, 2))
    linear, angular = (
        float(np.linalg.norm(b - a) / np.linalg.norm(a)) for a, b in zip(before, after, strict=True)
    )
    return linear, angular


def sliding(backend: str, friction: float, on: str = "box") -> float:
    """A cube's acceleration down a slope of 35 degrees, over Coulomb's. `on` says which has the friction."""
    slope, keys = math.radians(35), {"friction": friction}
    table = box((0, 0, 0), (2, 0.1, 0.4), **keys if on == "table" else {})
    tank = scene(
        (2, 0.4, 0.4),
        0.1,
        {"gravity": (G * math.sin(slope), -G * math.cos(slope), 0)},
        obstacle=[cube(0.1, 0.1, 0.15, **keys if on == "box" else {}), table],
    )
    with Simulation(tank, backend) as simulation:
        speed = float(play(simulation, 0.5).motions[0, 0])
    return speed / (0.5 * G * (math.sin(slope) - friction * math.cos(slope)))


def rebound(backend: str, bounce: float) -> float:
    """The height that a dropped ball comes back to, over bounce squared times its fall."""
    tank = scene((1, 1.2, 1), 0.05, obstacle=[ball((0.5, 1.1, 0.5), 0.1, density=800, bounce=bounce)])
    with Simulation(tank, backend) as simulation:
        play(simulation, 0.5)
        return max(float(play(simulation, 1 / 60).poses[0, 1]) - 0.1 for _ in range(40)) / bounce**2
