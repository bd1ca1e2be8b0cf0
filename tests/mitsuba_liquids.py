"""Several liquids, and cloudy ones, against Mitsuba 3. It is given each boundary, and each liquid's medium.

Run this file for the table in docs/results.md. With a file's name, it also saves the pictures there.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import trimesh
from mitsuba_glass import AIR, CAMERA, CELL, CENTER, GLASS, between, turned
from mitsuba_truth import path_traced, to_srgb
from optics import ball, bare_scene, colourful, fill, write_environment
from PIL import Image

from sandbox import Renderer
from sandbox.metrics import error_map
from sandbox.scene import Material, ObstacleMesh

CLEAR = Material(absorption=(0, 0, 0))
OIL = Material(name="oil", absorption=(0.3, 0.8, 6.0))
SYRUP = Material(name="syrup", absorption=(0.5, 7.0, 5.0))
MERCURY = Material(name="mercury")
# These tumblers are five times life size, so the liquids are a fifth as strong.
MILK = Material(name="milk", absorption=(0.1, 0.18, 0.7), scattering=(36, 44, 52))
JUICE = Material(name="orange-juice", absorption=(0.1, 5.2, 180), scattering=(66, 66, 66))
HAZE = Material(absorption=(0.1, 0.1, 0.1), scattering=(2.5, 2.5, 2.5))


def medium(liquid, forwards=0.0):
    """Our `scattering` is the reduced coefficient: more, that goes mostly onwards, has the same effect."""
    scattering = np.divide(liquid.scattering, 1 - forwards)
    whole = scattering + liquid.absorption + 1e-6
    return {
        "type": "homogeneous",
        "sigma_t": {"type": "rgb", "value": (whole / whole.max()).tolist()},
        "scale": whole.max(),
        "albedo": {"type": "rgb", "value": (scattering / whole).tolist()},
        "phase": {"type": "hg", "g": forwards},
    }


def boundary(inside, outside, forwards=0.0):
    """Each side is a liquid, or the index of something clear."""
    sides = {"interior": inside, "exterior": outside}
    if getattr(inside, "reflectance", 0):  # the index and the extinction coefficient that reflect so much
        found = {"bsdf": {"type": "conductor", "eta": 1.62, "k": 4.42}}
        del sides["interior"]
    else:
        found = between(*(getattr(side, "ior", side) for side in sides.values()))
    return found | {key: medium(side, forwards) for key, side in sides.items() if isinstance(side, Material)}


def ball_in_ball(folder, outer, inner):
    place = CENTER + np.array([0.04, -0.05, 0.03])
    shapes = [
        {"type": "sphere", "center": list(CENTER), "radius": 0.3} | boundary(outer, AIR),
        {"type": "sphere", "center": list(place), "radius": 0.15} | boundary(inner, outer),
    ]
    return shapes, [], ball(CENTER, 0.3), lambda points: ball(place, 0.15)(points).astype(int)


def layers(folder, *liquids, forwards=0.0):
    """In a tumbler, from the bottom up, and equally deep."""
    wall, top = 0.02, 0.14
    levels = np.linspace(-0.22, top, len(liquids) + 1)

    def inner(height):
        return 0.2 + 0.1 * height, height

    outside = [(0, -0.26), (0.194, -0.26), (0.246, 0.26), (0.246 - wall, 0.26)]
    parts = [([*outside, inner(top)], GLASS, AIR), ([inner(levels[0]), (0, levels[0])], GLASS, liquids[0])]
    for liquid, above, low, high in zip(liquids, (*liquids[1:], AIR), levels, levels[1:], strict=False):
        parts += [([inner(high), inner(low)], GLASS, liquid), ([inner(high), (0, high)], liquid, above)]
    shapes = []
    for index, (outline, *sides) in enumerate(parts):
        mesh = trimesh.graph.smooth_shade(turned(outline), angle=0.6, facet_minarea=None)
        mesh.export(path := folder / f"part{index}.ply", vertex_normal=True)
        shapes.append({"type": "ply", "filename": str(path)} | boundary(*sides, forwards))
    turned([*outside, inner(levels[0]), (0, levels[0])]).export(folder / "vessel.ply")

    def holds(points):
        x, y, z = (points - CENTER).T
        return (np.hypot(x, z) < inner(y)[0]) & (y > levels[0]) & (y < top)

    obstacles = [ObstacleMesh(file=folder / "vessel.ply", finish="glass")]
    return shapes, obstacles, holds, lambda points: np.digitize(points[:, 1] - CENTER[1], levels[1:-1])


def cloudy_ball(folder, liquid, forwards=0.0):
    shapes = [{"type": "sphere", "center": list(CENTER), "radius": 0.3} | boundary(liquid, AIR, forwards)]
    return shapes, [], ball(CENTER, 0.3), None


CASES = {
    "ball of oil in water": (ball_in_ball, (CLEAR, OIL), {}),
    "ball of water in oil": (ball_in_ball, (OIL, CLEAR), {}),
    "ball of mercury in water": (ball_in_ball, (CLEAR, MERCURY), {}),
    "oil on water in a tumbler": (layers, (CLEAR, OIL), {}),
    "oil on water on syrup in a tumbler": (layers, (SYRUP, CLEAR, OIL), {}),
    "ball of haze": (cloudy_ball, (HAZE,), {"forwards": 0.9}),
    "ball of milk": (cloudy_ball, (MILK,), {}),
    "juice in a tumbler": (layers, (JUICE,), {}),
    "oil on milk in a tumbler": (layers, (MILK, OIL), {}),
}


def errors(name, environment, folder, modes, size=(200, 200), samples=256, jitter=0.0):
    """Mean FLIP error of each mode, over the glass and the liquids; and the pictures."""
    make, liquids, options = CASES[name]
    shapes, obstacles, holds, which = make(folder, *liquids, **options)
    truth, covered = path_traced(shapes, CAMERA, environment, size, samples, has_media=True)
    others = {str(number): liquid for number, liquid in enumerate(liquids[1:])}
    scene = bare_scene(environment, CAMERA, material=liquids[0], materials=others, obstacle=obstacles)
    particles, pictures = fill(holds, (0, 0, 0), (1, 1, 1), CELL / 2, jitter), {"truth": to_srgb(truth)}
    if others:
        particles = replace(particles, mixture=np.eye(len(liquids))[which(particles.position)])
    with Renderer(scene, size) as renderer:
        pictures |= {mode: to_srgb(renderer.render(particles, mode)) for mode in modes}
    found = {mode: float(error_map(pictures[mode], pictures["truth"])[covered].mean()) for mode in modes}
    return found, pictures


def doc_table(sheet=None):
    from benchmarks.tables import Figures, table

    modes = ("traced", "hybrid", "layered", "two-sided", "reflection", "single", "unbent")
    with tempfile.TemporaryDirectory() as scratch:
        map_file = write_environment(Path(scratch, "map.exr"), colourful)
        found = {name: errors(name, map_file, Path(scratch), modes) for name in CASES}
    if sheet:
        Image.fromarray(np.vstack([np.hstack([*row.values()]) for _, row in found.values()])).save(sheet)
    rows = ((name.capitalize(), *row.values()) for name, (row, _) in found.items())
    return Figures(table(("Scene", *map("`{}`".format, modes)), rows), {})


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))  # for benchmarks/
    print(doc_table(*sys.argv[1:2]).text)
