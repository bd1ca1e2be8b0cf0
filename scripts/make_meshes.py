"""Writes the meshes in presets/meshes. Each is about one unit across, with y up."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

FOLDER = Path(__file__).resolve().parent.parent / "presets" / "meshes"


def cup() -> NDArray[np.float64]:
    """A flared beaker with a rounded lip, standing on y = 0."""
    wall, heights = 0.09, np.linspace(0, 1, 7)
    outside = np.c_[0.33 + 0.17 * heights**0.7, 0.03 + 0.72 * heights]
    inside = np.c_[outside[:, 0] - wall, wall + 0.03 + (0.72 - wall) * heights][::-1]
    arc = np.linspace(0, np.pi, 7)[1:-1]
    lip = outside[-1] + wall / 2 * np.c_[np.cos(arc) - 1, np.sin(arc)]
    base = [(0, 0), (0.28, 0), (0.31, 0.005)]
    return lathe(np.r_[base, outside, lip, inside, [(0.21, wall + 0.005), (0.18, wall), (0, wall)]])


def rounded(corners: list[tuple[float, float, float]], steps: int = 4) -> NDArray[np.float64]:
    """An outline through (x, y, r), in which each corner is cut by a curve that starts r from it."""
    points, cuts = np.array(corners)[:, :2], np.array(corners)[:, 2]
    outline, t = [points[:1]], np.linspace(0, 1, steps + 1)[:, None]
    for before, corner, after, cut in zip(points, points[1:], points[2:], cuts[1:], strict=False):
        start, end = (corner + cut * (end - corner) / np.linalg.norm(end - corner) for end in (before, after))
        outline.append((1 - t) ** 2 * start + 2 * t * (1 - t) * corner + t**2 * end if cut else corner[None])
    return np.concatenate([*outline, points[-1:]])


def blown(outside: list[tuple[float, float]], wall: float, points: int) -> NDArray[np.float64]:
    """A smooth curve up through (radius, height) pairs, over a round lip, and back down inside."""
    knots = np.r_[0, np.cumsum(np.linalg.norm(np.diff(outside, axis=0), axis=1))]
    curve, along = CubicSpline(knots, outside, bc_type="natural"), np.linspace(0, knots[-1], points)
    outer, ahead = curve(along), curve(along, 1)
    ahead /= np.linalg.norm(ahead, axis=1, keepdims=True)
    outwards, arc = ahead[:, ::-1] * (1, -1), np.linspace(0, np.pi, 7)[1:-1, None]
    lip = outer[-1] + wall / 2 * ((np.cos(arc) - 1) * outwards[-1] + np.sin(arc) * ahead[-1])
    return np.r_[outer, lip, (outer - wall * outwards)[::-1]]


def tumbler() -> NDArray[np.float64]:
    """A drinking glass with a heavy base, standing on y = 0."""
    corners = [
        (0, 0.012, 0), (0.2, 0.012, 0), (0.235, 0, 0), (0.3, 0, 0.035), (0.304, 0.08, 0), (0.3575, 0.97, 0),
        (0.36, 1, 0.013), (0.332, 1, 0.013), (0.33, 0.97, 0), (0.278, 0.21, 0), (0.272, 0.115, 0.08),
        (0.17, 0.112, 0), (0, 0.11, 0),
    ]  # fmt: skip
    return lathe(rounded(corners), 48)


def straw() -> NDArray[np.float64]:
    """A tube along y."""
    return lathe(np.array([(0.016, 0), (0.021, 0), (0.021, 1), (0.016, 1), (0.016, 0)]), 20)


def wineglass() -> NDArray[np.float64]:
    foot = [(0, 0.008, 0), (0.17, 0, 0), (0.2, 0, 0.008), (0.2, 0.016, 0.008), (0.018, 0.04, 0.06)]
    stem = rounded([*foot, (0.017, 0.25, 0), (0.018, 0.44, 0.04), (0.075, 0.468, 0)])
    bowl = blown([(0.1, 0.482), (0.19, 0.565), (0.222, 0.68), (0.205, 0.84), (0.168, 1)], 0.012, 15)
    return lathe(np.r_[stem, bowl, [(0.065, 0.478), (0.032, 0.47), (0, 0.468)]], 40)


def bottle() -> NDArray[np.float64]:
    """With a neck wide enough for the solver's grid."""
    outside = [(0, 0.04, 0), (0.06, 0.03, 0), (0.1, 0, 0.012), (0.14, 0, 0.022), (0.14, 0.6, 0.07)]
    neck = [(0.062, 0.72, 0.06), (0.058, 0.93, 0), (0.066, 0.94, 0.005), (0.066, 1, 0.01), (0.045, 1, 0.008)]
    inside = [(0.048, 0.71, 0.06), (0.127, 0.595, 0.07), (0.127, 0.025, 0.025), (0.06, 0.05, 0), (0, 0.06, 0)]
    return lathe(rounded([*outside, *neck, *inside], 3), 36)


def ring() -> NDArray[np.float64]:
    angle = np.linspace(0, 2 * np.pi, 21)
    return lathe(np.c_[0.35 + 0.15 * np.cos(angle), 0.15 * np.sin(angle)])


def knot() -> NDArray[np.float64]:
    """A tube round a trefoil, facing along z."""
    t = np.linspace(0, 2 * np.pi, 109)[:, None, None]
    path = np.concatenate([np.sin(t) + 2 * np.sin(2 * t), np.cos(t) - 2 * np.cos(2 * t), -np.sin(3 * t)], 2)
    ahead = np.concatenate(
        [np.cos(t) + 4 * np.cos(2 * t), 4 * np.sin(2 * t) - np.sin(t), -3 * np.cos(3 * t)], 2
    )
    across = np.cross(ahead, (0, 0, 1))
    frame = [axis / np.linalg.norm(axis, axis=2, keepdims=True) for axis in (across, np.cross(ahead, across))]
    angle = np.linspace(0, 2 * np.pi, 15)[None, :, None]
    return (path + 0.55 * (np.cos(angle) * frame[0] - np.sin(angle) * frame[1])) / 6.5


def tap() -> NDArray[np.float64]:
    """A solid spout that rises from y = -2 at x = -1, arches over, and ends facing down on the origin."""
    arch = np.linspace(0, np.pi, 19)
    path = np.r_[
        [(0, 0)] * 2, [(0, 0.02)], np.c_[0.5 * np.cos(arch) - 0.5, 0.2 + 0.5 * np.sin(arch)], [(-1, -2)] * 2
    ]
    lean = np.r_[0, 0, 0, arch, np.pi, np.pi][:, None]
    radius = np.r_[0, 0.14, np.full(len(path) - 3, 0.16), 0][:, None]
    angle = np.linspace(0, 2 * np.pi, 33)
    out, side = radius * np.cos(angle), radius * np.sin(angle)
    return np.stack([path[:, :1] + out * np.cos(lean), path[:, 1:] + out * np.sin(lean), side], axis=2)


def ramp() -> NDArray[np.float64]:
    """A wedge that rises along x, in the unit cube."""
    outline = np.array([(0, 0), (1, 0), (1, 1), (0, 0)], float)
    rings = [
        (0 * outline, 0),
        (outline, 0),
        (outline, 1),
        (0 * outline, 1),
    ]  # the first and last close the ends
    return np.array([np.c_[points, np.full(4, z)] for points, z in rings])


def lathe(profile: NDArray[np.float64], sides: int = 48) -> NDArray[np.float64]:
    """Turn (radius, height) pairs about the y axis."""
    angle = np.linspace(0, 2 * np.pi, sides + 1)[:, None]
    radius, height = profile.T
    return np.stack([radius * np.cos(angle), height + 0 * angle, radius * np.sin(angle)], axis=2)


def triangles(sheet: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Vertices and faces from a (rows, columns, 3) sheet of points, joined wherever points meet."""
    vertices, index = np.unique(sheet.reshape(-1, 3).round(5) + 0.0, axis=0, return_inverse=True)
    index = index.reshape(sheet.shape[:2])
    a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
    faces = np.r_[np.stack([a, b, c], 2).reshape(-1, 3), np.stack([a, c, d], 2).reshape(-1, 3)]
    return vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def write(name: str, sheet: NDArray[np.float64]) -> None:
    vertices, faces = triangles(sheet)
    lines = ["# Made by scripts/make_meshes.py", *(f"v {x:g} {y:g} {z:g}" for x, y, z in vertices)]
    lines += [f"f {i} {j} {k}" for i, j, k in faces + 1]
    (FOLDER / f"{name}.obj").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for shape in (cup, tumbler, straw, wineglass, bottle, ring, knot, tap, ramp):
        write(shape.__name__, shape())
