"""Writes the props in presets/meshes, most of them sculpted from distance functions. Each is a unit long."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pysplashsurf
import trimesh
from make_meshes import blown, lathe, triangles
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline

FOLDER = Path(__file__).resolve().parent.parent / "presets" / "meshes"
Array = NDArray[np.float64]
Parts = list[tuple[Array, tuple[int, int, int]]]  # distances, each with its colour as displayed


def egg(points: Array, center: ArrayLike, radii: ArrayLike) -> Array:
    return (np.linalg.norm((points - center) / radii, axis=-1) - 1) * np.min(radii)


def block(points: Array, center: ArrayLike, half_size: ArrayLike, rounding: float) -> Array:
    gap = np.abs(points - center) - half_size + rounding
    return np.linalg.norm(np.maximum(gap, 0), axis=-1) + np.minimum(gap.max(axis=-1), 0) - rounding


def joined(first: Array, second: Array, fillet: float) -> Array:
    return -fillet * np.logaddexp(-first / fillet, -second / fillet)


def duck(points: Array) -> Parts:
    both = np.dstack([points[..., 0], points[..., 1], np.abs(points[..., 2])]).reshape(points.shape)
    tilted = points - np.maximum(-0.15 - points[..., :1], 0) ** 2 * (0, 2.2, 0)  # the tail turns up
    body = joined(
        egg(tilted, (-0.04, -0.14, 0), (0.44, 0.22, 0.33)),
        egg(points, (0.17, 0.2, 0), (0.19, 0.185, 0.18)),
        0.025,
    )
    body = joined(body, egg(both, (-0.08, -0.09, 0.26), (0.22, 0.11, 0.09)), 0.01)
    return [
        (-joined(-body, points[..., 1] + 0.31, 0.02), (250, 200, 30)),
        (egg(points, (0.37, 0.15, 0), (0.12, 0.045, 0.1)), (235, 85, 20)),
        (egg(both, (0.27, 0.255, 0.115), (0.036,) * 3), (15, 15, 20)),
    ]


def boat(points: Array) -> Parts:
    x, y, _ = np.moveaxis(points, -1, 0)
    hull = -joined(-egg(points, (0, 0.02, 0), (0.5, 0.24, 0.25)), 0.08 * x**2 - y, 0.01)
    hull = -joined(-hull, y + 0.16, 0.015)
    return [
        (np.maximum(hull, y + 0.06), (175, 45, 35)),
        (np.maximum(hull, -0.07 - y), (235, 230, 215)),
        (block(points, (-0.06, 0.06, 0), (0.17, 0.08, 0.11), 0.03), (30, 80, 130)),
        (block(points, (-0.06, 0.15, 0), (0.2, 0.025, 0.135), 0.024), (235, 230, 215)),
        (block(points, (-0.1, 0.22, 0), (0.05, 0.08, 0.05), 0.045), (235, 170, 40)),
    ]


def jug() -> trimesh.Trimesh:
    """Turned, with its lip drawn out to a spout, and a handle whose ends lie within its wall."""
    wall, heights = 0.034, np.linspace(-0.41, 0.445, 14)
    side = blown(list(zip(0.235 + 0.06 * np.cos(6.2 * (heights + 0.18)), heights, strict=True)), wall, 16)
    foot = [(0, -0.46), (0.16, -0.46), (0.2, -0.458), (0.222, -0.445)]
    sheet = lathe(np.r_[foot, side[:-1], [(0.2, -0.385), (0.16, -0.403), (0, -0.405)]], 40)
    x, y, z = np.moveaxis(sheet, -1, 0)
    sheet[..., 0] += 0.11 * np.clip((y - 0.15) / 0.3, 0, None) ** 2 * np.exp(-((z / 0.11) ** 2)) * (x > 0)

    path = CubicSpline(
        range(6),
        [(-0.163, 0.31), (-0.27, 0.345), (-0.39, 0.27), (-0.42, 0.1), (-0.36, -0.06), (-0.278, -0.15)],
    )
    along, angle = np.r_[0, np.linspace(0, 5, 22), 5], np.linspace(0, 2 * np.pi, 13)[:, None, None]
    sideways = path(along, 1)[:, ::-1] * (1, -1)
    sideways = np.pad(sideways / np.linalg.norm(sideways, axis=1, keepdims=True), ((0, 0), (0, 1)))
    sideways[:2], sideways[-2:] = (0, -1, 0), (0, 1, 0)  # its ends are cut along the wall
    ring = 0.028 * np.cos(angle) * sideways - 0.038 * np.sin(angle) * (0, 0, 1)
    handle = np.pad(path(along), ((0, 0), (0, 1))) + ring * np.r_[0, np.ones(22), 0][:, None]

    parts = [trimesh.Trimesh(*triangles(each)) for each in (sheet, handle)]
    for part in parts:
        part.fix_normals()
    mesh = trimesh.util.concatenate(parts)
    glazed = np.r_[parts[0].vertices[:, 1] < -0.12, np.zeros(len(parts[1].vertices), bool)]
    mesh.visual.vertex_colors = np.where(glazed[:, None], (40, 75, 130), (235, 225, 205)).astype(np.uint8)
    return mesh


def sculpt(parts_at: Callable[[Array], Parts], cells: int) -> trimesh.Trimesh:
    def distance(points: Array) -> Array:
        return np.min([each for each, _ in parts_at(points)], axis=0)

    step = 1.1 / cells
    grid = np.moveaxis(np.indices((cells + 1,) * 3), 0, -1) * step - 0.55
    values = np.ascontiguousarray(-distance(grid.reshape(1, -1, 3)).reshape(grid.shape[:3]))
    made = pysplashsurf.marching_cubes(
        values, iso_surface_threshold=0.0, cube_size=step, translation=[-0.55] * 3
    )
    mesh = trimesh.Trimesh(made.vertices, made.triangles)
    trimesh.smoothing.filter_taubin(mesh, iterations=8)
    for _ in range(2):  # back onto the surface, which smoothing has left
        mesh.fix_normals()
        mesh.vertices = mesh.vertices - mesh.vertex_normals * distance(mesh.vertices[None])[0, :, None].clip(
            -step / 3, step / 3
        )
    parts = parts_at(mesh.vertices[None])
    # Colours blend over a vertex or so, or their borders would follow the triangles.
    distances = np.array([each[0] for each, _ in parts])
    weights = np.exp((distances.min(axis=0) - distances) / (0.2 * step))
    colors = weights.T @ np.array([color for _, color in parts]) / weights.sum(axis=0)[:, None]
    mesh.visual.vertex_colors = colors.round().astype(np.uint8)
    return mesh


def pebble() -> trimesh.Trimesh:
    mesh = trimesh.creation.icosphere(2, 0.5)
    x, y, z = mesh.vertices.T
    mesh.vertices = (
        mesh.vertices
        * (1 + 0.09 * np.sin(5 * x + 2 * z + 1) + 0.07 * np.cos(6 * z - 3 * y))[:, None]
        * (1, 0.6, 0.8)
    )
    return mesh


def ice() -> trimesh.Trimesh:
    """A cube that has begun to melt, with the air that froze into its core."""
    cube = trimesh.creation.box((2, 2, 2)).subdivide().subdivide().subdivide()
    points = np.sin(cube.vertices * 1.25) / np.sin(1.25)  # crowded towards the edges
    points /= (np.abs(points) ** 9).sum(axis=1, keepdims=True) ** (1 / 9)
    x, y, z = points.T
    swell = 0.03 * np.sin(2.6 * x + 1.7 * y + 1) * np.cos(2.2 * z - 0.5) + 0.02 * np.sin(
        3.5 * y - 2.9 * z + 2 * x
    )
    parts, random = (
        [trimesh.Trimesh(0.5 * points * (1 + swell)[:, None] * (1, 0.86, 0.94), cube.faces)],
        np.random.default_rng(1),
    )
    for place in random.normal(0, 0.125, (60, 3)).clip(-0.3, 0.3):
        # Each bubble is drawn out along the way that the ice grew.
        radius, bubble = random.uniform(0.005, 0.016), trimesh.creation.icosahedron()
        outwards = place / np.linalg.norm(place)
        drawn = bubble.vertices + random.uniform(0, 4) * np.outer(bubble.vertices @ outwards, outwards)
        parts.append(trimesh.Trimesh(place + radius * drawn, bubble.faces[:, ::-1]))
    return trimesh.util.concatenate(parts)


def wheel() -> trimesh.Trimesh:
    """Eight paddles between two rims, on an axle along z."""
    parts = [trimesh.creation.cylinder(0.07, 0.72, sections=16)]
    for side in (-0.27, 0.27):
        parts.append(trimesh.creation.annulus(0.3, 0.37, 0.06, sections=32).apply_translation((0, 0, side)))
    for index in range(8):
        turn = trimesh.transformations.rotation_matrix(index * np.pi / 4, (0, 0, 1))
        blade = trimesh.creation.box((0.24, 0.04, 0.56)).apply_translation((0.38, 0, 0))
        spokes = [
            trimesh.creation.box((0.26, 0.035, 0.045)).apply_translation((0.17, 0, z)) for z in (-0.27, 0.27)
        ]
        parts += [each.apply_transform(turn) for each in (blade, *spokes)]
    return trimesh.util.concatenate(parts)


if __name__ == "__main__":
    props = {
        "duck": sculpt(duck, 32),
        "boat": sculpt(boat, 40),
        "jug": jug(),
        "pebble": pebble(),
        "ice": ice(),
        "wheel": wheel(),
    }
    for name, prop in props.items():
        prop.export(FOLDER / f"{name}.ply", vertex_normal=False)
