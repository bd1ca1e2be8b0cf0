"""Glass against Mitsuba 3, which is given each interface with the indices on its two sides.

Run this file for the table in docs/results.md.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import trimesh
from mitsuba_truth import path_traced, to_srgb
from optics import ball, bare_scene, colourful, fill, write_environment

from sandbox import Renderer
from sandbox.metrics import error_map
from sandbox.scene import ObstacleMesh, ObstacleSphere

CELL = 0.02
CENTER = np.array([0.5, 0.5, 0.5])
CAMERA = {"position": (1.3, 1.25, 1.9), "target": (0.5, 0.5, 0.5), "fov": 28}
AIR, ICE, WATER, GLASS = 1.0, 1.31, 1.333, 1.5


def between(inside, outside):
    return {"bsdf": {"type": "dielectric", "int_ior": inside, "ext_ior": outside}}


def turned(outline):
    """(radius, height) pairs about the vertical through CENTER. Its outside is on the right, going along."""
    angle = np.linspace(0, 2 * np.pi, 97)[:, None]
    radius, height = np.transpose(outline)
    points = np.stack([radius * np.cos(angle), height + 0 * angle, radius * np.sin(angle)], axis=2)
    index = np.arange(points.size // 3).reshape(points.shape[:2])
    a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
    faces = np.r_[np.stack([a, b, c], 2).reshape(-1, 3), np.stack([a, c, d], 2).reshape(-1, 3)]
    mesh = trimesh.Trimesh(points.reshape(-1, 3).round(7) + CENTER, faces)
    mesh.update_faces(mesh.nondegenerate_faces(1e-9))
    return mesh


def _vessel(folder, outside, wet, dry, shells):
    """Outlines of the glass against the air outside, the water, and the air over it; and of the whole."""
    shapes, level = [], wet[0]
    parts = [
        (outside, GLASS, AIR),
        (dry, GLASS, AIR),
        (wet, GLASS, WATER),
        ([level, (0, level[1])], WATER, AIR),
    ]
    for index, (outline, *indices) in enumerate(parts):
        mesh = trimesh.graph.smooth_shade(turned(outline), angle=0.6, facet_minarea=None)
        mesh.export(path := folder / f"part{index}.ply", vertex_normal=True)
        shapes.append({"type": "ply", "filename": str(path)} | between(*indices))
    trimesh.util.concatenate([turned(shell) for shell in shells]).export(folder / "vessel.ply")
    return shapes, [ObstacleMesh(file=folder / "vessel.ply", finish="glass")]


def marble(folder, wall):
    place = CENTER + np.array([0.04, -0.05, 0.03])
    shapes = [
        {"type": "sphere", "center": list(CENTER), "radius": 0.3},
        {"type": "sphere", "center": list(place), "radius": 0.13} | between(GLASS, WATER),
    ]
    obstacles = [ObstacleSphere(center=tuple(place.tolist()), radius=0.13, finish="glass")]
    return shapes, obstacles, lambda points: ball(CENTER, 0.3)(points) & ~ball(place, 0.13)(points)


def flask(folder, wall):
    """Sealed, and two thirds full."""
    inner, level = 0.3 - wall, 0.1

    def arc(radius, start, end):
        angles = np.linspace(start, end, 32)
        return radius * np.c_[np.cos(angles), np.sin(angles)]

    brim = np.arcsin(level / inner)
    outside = np.r_[arc(0.3, -np.pi / 2, 0), arc(0.3, 0, np.pi / 2)[1:]]
    dry, wet = arc(inner, np.pi / 2, brim), arc(inner, brim, -np.pi / 2)
    shapes, obstacles = _vessel(folder, outside, wet, dry, [outside, np.r_[dry, wet[1:]]])
    return shapes, obstacles, lambda points: ball(CENTER, inner)(points) & (points[:, 1] < 0.5 + level)


def tumbler(folder, wall):
    bottom, level = -0.26 + 2 * wall, 0.12

    def radius(height):
        return 0.22 + 0.1 * height

    outside = [(0, -0.26), (radius(-0.26), -0.26), (radius(0.26), 0.26), (radius(0.26) - wall, 0.26)]
    wet = [(radius(level) - wall, level), (radius(bottom) - wall, bottom), (0, bottom)]
    shapes, obstacles = _vessel(folder, outside, wet, [outside[-1], wet[0]], [outside + wet[1:]])

    def holds(points):
        x, y, z = (points - CENTER).T
        return (np.hypot(x, z) < radius(y) - wall) & (y > bottom) & (y < level)

    return shapes, obstacles, holds


def bubble_in_ice(folder, wall):
    """Sunk in the tumbler's water."""
    shapes, obstacles, holds = tumbler(folder, wall)
    turn, half, place = trimesh.transformations.euler_matrix(0.2, 0.5, 0.15), 0.085, CENTER - (0, 0.045, 0)
    trimesh.creation.box([2 * half] * 3, turn).apply_translation(place).export(path := folder / "ice.ply")
    bubble = {"center": np.add(place, (0.015, 0.01, 0.0)).tolist(), "radius": 0.045}
    shapes += [
        {"type": "ply", "filename": str(path), "face_normals": True} | between(ICE, WATER),
        {"type": "sphere"} | bubble | between(AIR, ICE),
    ]
    obstacles += [
        ObstacleMesh(file=path, finish="glass", ior=ICE),
        ObstacleSphere(**bubble, finish="glass", ior=AIR),
    ]
    return (
        shapes,
        obstacles,
        lambda points: holds(points) & (np.abs((points - place) @ turn[:3, :3]).max(axis=1) > half),
    )


def pocket(folder, wall):
    """Of air, in a ball of water; or with a wall, in the tumbler."""
    place, radius = CENTER + np.array([0.03, -0.05, 0.03]), 0.1
    whole = [{"type": "sphere", "center": list(CENTER), "radius": 0.3}], [], ball(CENTER, 0.3)
    shapes, obstacles, holds = tumbler(folder, wall) if wall else whole
    shapes.append({"type": "sphere", "center": list(place), "radius": radius} | between(AIR, WATER))
    return shapes, obstacles, lambda points: holds(points) & ~ball(place, radius)(points)


def frosted(make, roughness):
    def rough(folder, wall):
        shapes, obstacles, holds = make(folder, wall)
        for shape in shapes:
            if shape.get("bsdf", {}).get("int_ior") == GLASS:
                shape["bsdf"] |= {"type": "roughdielectric", "distribution": "ggx", "alpha": roughness**2}
        return shapes, [each.model_copy(update={"roughness": roughness}) for each in obstacles], holds

    return rough


def glass_ball(folder, wall):
    shapes = [{"type": "sphere", "center": list(CENTER), "radius": 0.3} | between(GLASS, AIR)]
    obstacles = [ObstacleSphere(center=tuple(CENTER.tolist()), radius=0.3, finish="glass")]
    return shapes, obstacles, lambda points: np.zeros(len(points), bool)


# Each with its wall's thickness. A cell is 0.02.
CASES = {
    "marble in water": (marble, None),
    "water in a flask": (flask, 0.02),
    "filled tumbler": (tumbler, 0.02),
    "bubble in ice in a tumbler": (bubble_in_ice, 0.02),
    "thin flask": (flask, 0.004),
    "thin tumbler": (tumbler, 0.004),
}
POCKETS = {"pocket of air in water": (pocket, None), "pocket of air in a tumbler": (pocket, 0.02)}
FROSTED = {
    "frosted ball": (frosted(glass_ball, 0.4), None),
    "frosted tumbler": (frosted(tumbler, 0.25), 0.02),
}
ALL = CASES | POCKETS | FROSTED


def errors(name, environment, folder, modes, size=(200, 200), samples=256):
    """Mean FLIP error of each mode, over the glass and the liquid; and the pictures."""
    make, wall = ALL[name]
    shapes, obstacles, holds = make(folder, wall)
    truth, covered = path_traced(shapes, CAMERA, environment, size, samples)
    scene = bare_scene(environment, CAMERA).model_copy(update={"obstacle": tuple(obstacles)})
    particles, pictures = fill(holds, (0, 0, 0), (1, 1, 1), CELL / 2), {"truth": to_srgb(truth)}
    with Renderer(scene, size) as renderer:
        pictures |= {mode: to_srgb(renderer.render(particles, mode)) for mode in modes}
    return {
        mode: float(error_map(pictures[mode], pictures["truth"])[covered].mean()) for mode in modes
    }, pictures


def doc_table():
    from benchmarks.tables import Figures, table

    modes = ("traced", "hybrid", "layered", "two-sided", "reflection", "single", "unbent")
    with tempfile.TemporaryDirectory() as scratch:
        map_file = write_environment(Path(scratch, "map.exr"), colourful)
        found = {name: errors(name, map_file, Path(scratch), modes)[0] for name in ALL}
    rows = ((name.capitalize(), *row.values()) for name, row in found.items())
    return Figures(table(("Scene", *map("`{}`".format, modes)), rows), {})


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))  # for benchmarks/
    print(doc_table().text)
