"""Vessels, hulls, openings and siphons, against Archimedes and Torricelli. Each returns what it measured.

Lengths are given in cells, so that a case can be swept over wall thicknesses and places on the grid.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.validation_cases import box, play, pool, rms_speed, scene
from sandbox import Simulation
from sandbox.sim.column import G

CELL = 0.04
Offset = Sequence[float]
Outline = Sequence[tuple[float, float]]
ON_THE_GRID = (0.0, 0.0, 0.0)


def revolved(folder: Path, outline: Outline, place: Offset, sides: int = 32, **keys: Any) -> dict[str, Any]:
    """A mesh's table: a closed outline of (radius, height), turned about the vertical through `place`.

    Radii are those of the circle with the polygon's area, so four sides make a square of that area.
    """
    angles = math.tau * (np.arange(sides) + 0.5) / sides
    ring = np.c_[np.cos(angles), np.sin(angles)] * math.sqrt(math.tau / sides / math.sin(math.tau / sides))
    lines = [f"v {r * x:.6f} {y:.6f} {r * z:.6f}" for r, y in outline for x, z in ring]
    for i, (radius, _) in enumerate(outline):
        k = (i + 1) % len(outline)
        for j in range(sides):
            a, b, c, d = (n * sides + (j + m) % sides + 1 for n, m in ((i, 0), (i, 1), (k, 1), (k, 0)))
            lines += [f"f {a} {c} {b}"] * bool(radius) + [f"f {a} {d} {c}"] * bool(outline[k][0])
    file = folder / f"{len(list(folder.iterdir()))}.obj"
    file.write_text("\n".join(lines))
    return {"shape": "mesh", "file": file, "scale": CELL, "position": cells(*place), **keys}


def cells(*counts: float) -> tuple[float, ...]:
    return tuple(CELL * count for count in counts)


def _cup(bore: float, wall: float, height: float, sides: int) -> tuple[Outline, float]:
    """An outline, and its outer radius."""
    outer = bore + wall * math.sqrt(sides * math.tan(math.pi / sides) / math.pi)
    return [(0, 0), (outer, 0), (outer, height), (bore, height), (bore, wall), (0, wall)], outer


def water_in_a_cup(
    backend: str,
    folder: Path,
    wall: float,
    offset: Offset = ON_THE_GRID,
    sides: int = 32,
    carried: bool = False,
    seconds: float = 3.0,
) -> dict[str, float]:
    """A free cup of water stands on the floor, or is lifted and moved and then held still."""
    bore, depth, half = 4.0, 4.0, math.ceil(7 + 1.5 * wall)
    place = np.array([half + offset[0], 0, half + offset[2]])
    outline, _ = _cup(bore, wall, wall + 8, sides)
    water = [(0, wall), (bore, wall), (bore, wall + depth), (0, wall + depth)]
    tank = scene(
        cells(2 * half + 3 * carried, 16, 2 * half),
        CELL,
        obstacle=[revolved(folder, outline, place, sides, density=2500.0)],
        liquid=[revolved(folder, water, place, sides)],
    )
    with Simulation(tank, backend) as simulation:
        start = simulation.particles().poses[0, :3]
        for turn in range(60 * carried):
            simulation.carry(
                0, start + math.sin(turn / 59 * math.pi / 2) ** 2 * np.array(cells(3, 2 + offset[1], 0))
            )
            simulation.advance(1 / 30)
        end = play(simulation, seconds, fps=30)
    base = end.poses[0, :3] - cells(0, (wall + 8) / 2, 0)
    inside = (end.position - base) / CELL - (0, wall, 0)
    reach = bore * math.sqrt(math.pi / sides / math.tan(math.pi / sides))  # to the middle of a side
    normals = np.array([f(math.tau * np.arange(sides) / sides) for f in (np.cos, np.sin)])
    escaped = (inside[:, 1] < 0) | ((inside[:, ::2] @ normals).max(axis=1) > reach + wall / 2)
    return {
        "escaped": int(escaped.sum()),
        "depth_error": 2 * float(inside[:, 1].mean()) / depth - 1,
        "rms_speed": rms_speed(end),
    }


def floating_hull(
    backend: str,
    folder: Path,
    wall: float,
    offset: Offset = ON_THE_GRID,
    sides: int = 32,
    seconds: float = 5.0,
) -> dict[str, float]:
    """An open hull, set down on a pool. It is as heavy as should sink it by 2 of its 5 cells of height."""
    draught, height, depth = 2.0, 5.0, 7 + offset[1]
    outline, outer = _cup(6.0 - wall, wall, height, sides)
    displaced = math.pi * outer**2 * draught
    material = math.pi * (outer**2 * height - (6.0 - wall) ** 2 * (height - wall))
    place = (10 + offset[0], depth, 10 + offset[2])
    size = cells(20, 15, 20)
    hull = revolved(folder, outline, place, sides, density=1000 * displaced / material)
    with Simulation(
        scene(size, CELL, obstacle=[hull], liquid=[pool(size, CELL * depth)]), backend
    ) as simulation:
        play(simulation, 0.8 * seconds, fps=30)
        frames = [play(simulation, 1 / 30, fps=30) for _ in range(math.ceil(0.2 * seconds * 30))]
    keel = np.mean([frame.poses[0, 1] for frame in frames]) / CELL - height / 2
    inside = (frames[-1].position - frames[-1].poses[0, :3]) / CELL
    aboard = (inside[:, 1] > wall - height / 2) & (np.hypot(inside[:, 0], inside[:, 2]) < 0.85 * (6.0 - wall))
    return {
        "aboard": int(aboard.sum()),
        "draught_error": float(depth + displaced / 20**2 - keel) / draught - 1,
        "rms_speed": rms_speed(frames[-1]),
    }


def discharge(
    backend: str,
    folder: Path,
    kind: str,
    width: float,
    wall: float,
    offset: Offset = ON_THE_GRID,
    longest: float = 2.0,
) -> float:
    """The flow out of a tank through an opening, over Torricelli's: its area times sqrt(2 g head).

    A "hole" is round, in a floor; a "bore" has a pipe 3 cells long under that; a "slot" crosses the floor.
    """
    side, floor, depth, radius = 8, 7 + offset[1], 8.0, width / 2
    x, z = side / 2 + offset[0], side / 2 + offset[2]
    area, drop = math.pi * radius**2, wall
    outline: Outline = [(radius, -wall), (side, -wall), (side, 0), (radius, 0)]
    if kind == "bore":
        drop = 3.0
        outline = [(radius, -drop), (radius + wall, -drop), (radius + wall, -wall), *outline[1:]]
    obstacles = [revolved(folder, outline, (x, floor, z))]
    if kind == "slot":
        area = width * side
        obstacles = [
            box(cells(low, floor - wall, 0), cells(high, floor, side))
            for low, high in ((0, x - radius), (x + radius, side))
        ]
    tank = scene(
        cells(side, 18, side),
        CELL,
        obstacle=obstacles,
        liquid=[box(cells(0, floor, 0), cells(side, floor + depth, side))],
        drain=[box(cells(0, 0, 0), cells(side, 2, side))],
    )
    seconds = min(longest, 0.5 * side**2 / area * math.sqrt(CELL * depth / (2 * G)))
    heads = []
    with Simulation(tank, backend) as simulation:
        for span in (0.2, seconds):
            frame = play(simulation, span, fps=round(30 * span + 0.5) / span)
            above = (frame.position[:, 1] > CELL * floor).sum() * (2 * frame.radius) ** 3
            heads.append(above / (side * CELL) ** 2 + CELL * drop)
    return (math.sqrt(heads[0]) - math.sqrt(heads[1])) * side**2 / (area * math.sqrt(G / 2) * seconds)


def siphon(
    backend: str, offset: Offset = ON_THE_GRID, outlet_in_air: bool = False, seconds: float = 3.0
) -> float:
    """How far a primed siphon lowers a pool, over the 7 cells that there are down to its inlet."""
    solids = [
        (14, -1, 17, 20),
        (8, 11, 11, 26),
        (20, 2 + 3 * outlet_in_air, 23, 26),
        (8, 23, 23, 26),
        (-1, -1, 14, 8),
    ]
    water = [(-1, 8, 14, 18), (11, 18, 14, 23), (14, 20, 17, 23), (17, 5, 20, 23)]
    water += [(17, -1, 40, 5)] * (not outlet_in_air)
    dx, dy, _ = offset
    obstacles, liquid = (
        [box(cells(a + dx, b + dy, 0), cells(c + dx, d + dy, 4)) for a, b, c, d in boxes]
        for boxes in (solids, water)
    )
    with Simulation(scene(cells(40, 28, 4), CELL, obstacle=obstacles, liquid=liquid), backend) as simulation:
        end = play(simulation, seconds, fps=30)
    left = (end.position[:, 0] < CELL * (8 + dx)).sum() * (2 * end.radius / CELL) ** 3 / (4 * (8 + dx))
    return float(10 - left) / 7
