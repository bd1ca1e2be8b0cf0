"""Rapier against MuJoCo, on what people try first with the Add tool. MuJoCo is no dependency of ours:

uv run --with mujoco benchmarks/rigid_engines.py
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from benchmarks.tables import table
from benchmarks.validation_cases import box
from sandbox.host.resources import PRESET_DIR
from sandbox.scene import Mesh, ObstacleBox, ObstacleMesh
from sandbox.sim.bodies.body import Body
from sandbox.sim.bodies.engine import Engine
from sandbox.sim.bodies.pieces import convex_pieces

TANK, FRAME, GRAVITY = np.array([0.5, 3.0, 0.5]), 1 / 60, np.array([0, -9.81, 0])
CUP = Mesh(file=PRESET_DIR / "meshes" / "cup.obj", scale=0.3, position=(0.25, 0.5, 0.25))


class World(NamedTuple):
    frame: Callable[[], None]
    heights: Callable[[], list[float]]


def rapier(boxes: list[ObstacleBox], with_cup: bool = False) -> World:
    shapes = [*boxes, *[ObstacleMesh(**CUP.model_dump(), density=500)] * with_cup]
    bodies = [Body(shape) for shape in shapes]
    engine, forces = Engine(bodies, TANK, 0.03), np.tile([*GRAVITY, 0, 0, 0], (len(bodies), 1))
    return World(lambda: engine.step(FRAME, forces, GRAVITY), lambda: [body.center[1] for body in bodies])


def mujoco(boxes: list[ObstacleBox], with_cup: bool = False) -> World:
    """With steps of 2 ms, and its contacts as stiff as those allow."""
    import mujoco

    def text(values: np.ndarray) -> str:
        return " ".join(map(str, np.ravel(values)))

    parts = [
        f'<geom type="plane" size="0 0 1" pos="{text(TANK * (normal.sum() < 0))}" zaxis="{text(normal)}"/>'
        for normal in (*np.eye(3), *-np.eye(3))
    ]
    for each in boxes:
        joint, middle = "<freejoint/>" * bool(each.density), np.add(each.min, each.max) / 2
        geom = f'<geom type="box" size="{text(each.max - middle)}" density="{each.density or 1}"/>'
        parts.append(f'<body pos="{text(middle)}">{joint}{geom}</body>')
    pieces = dict(enumerate(convex_pieces(CUP) if with_cup else []))
    if pieces:
        geoms = "".join(f'<geom type="mesh" mesh="m{n}"/>' for n in pieces)
        parts.append(f'<body pos="{text(np.array(CUP.position))}"><freejoint/>{geoms}</body>')
    meshes = "".join(f'<mesh name="m{n}" vertex="{text(points)}"/>' for n, points in pieces.items())
    model = mujoco.MjModel.from_xml_string(
        '<mujoco><option timestep="0.0020833" gravity="0 -9.81 0" integrator="implicitfast"/>'
        '<default><geom solref="0.004 1" solimp="0.99 0.999 0.001" friction="0.4"/></default>'
        f"<asset>{meshes}</asset><worldbody>{''.join(parts)}</worldbody></mujoco>"
    )
    data = mujoco.MjData(model)
    return World(lambda: mujoco.mj_step(model, data, 8), lambda: list(data.xpos[1:, 1]))


def cube(x: float, y: float, z: float, density: float = 600.0) -> ObstacleBox:
    return ObstacleBox(**box((x, y, z), (x + 0.1, y + 0.1, z + 0.1), density=density))


def figures(make: Callable[..., World]) -> list[str]:
    def settled(boxes: list[ObstacleBox]) -> tuple[list[float], float]:
        world, start = make(boxes), time.perf_counter()
        for _ in range(120):
            world.frame()
        return world.heights(), 1000 * (time.perf_counter() - start) / 120

    beams = [ObstacleBox(**box((0, 0.16, z), (0.5, 0.2, z + 0.04))) for z in (0.15, 0.31)]
    bar = ObstacleBox(**box((0.3, 0.2, 0.02), (0.34, 0.24, 0.48), density=600.0))
    places = np.indices((4, 4, 4)).reshape(3, -1).T * 0.12 + np.random.default_rng(0).uniform(
        0, 0.02, (64, 3)
    )
    heap = [cube(*place.tolist()) for place in places]
    adding = []
    for _ in range(2):  # the first also cuts the cup into pieces
        start = time.perf_counter()
        make(heap[:8], with_cup=True).frame()
        adding.append(time.perf_counter() - start)
    return [
        f"{1000 * (0.22 - settled([*beams, bar])[0][2]):.2f} mm",
        f"{1000 * (0.15 - settled([cube(0.2, 0, 0.2, 20.0), cube(0.2, 0.1, 0.2, 7800.0)])[0][1]):.2f} mm",
        f"{1000 * (1.15 - settled([cube(0.2, 0.1 * n, 0.2) for n in range(12)])[0][11]):.2f} mm",
        f"{settled(heap)[1]:.1f} ms",
        f"{1000 * adding[1]:.0f} ms",
    ]


if __name__ == "__main__":
    cases = (
        "A bar across two beams sinks by",
        "A steel cube on a foam one sinks by",
        "The top of twelve stacked cubes sinks by",
        "A frame of 64 cubes that fall into a heap",
        "Adding a cup to eight cubes",
    )
    print(table(("Case", "Rapier", "MuJoCo"), zip(cases, figures(rapier), figures(mujoco), strict=True)))
