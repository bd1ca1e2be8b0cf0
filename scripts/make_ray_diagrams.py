"""Draws a ray's way in each method into docs/images/rays/."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, Rectangle

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images" / "rays"
WATER, RAY, INK, SOLID = "#2b7bba", "#c8491c", "#222222", "#8a8a8a"
INDEX = 1.333
EYE = np.array([-2.7, 0.72])
Point = np.ndarray


def unit(vector: Point) -> Point:
    return vector / np.linalg.norm(vector)


def refracted(ray: Point, normal: Point, ratio: float) -> Point:
    cosine = -ray @ normal
    return ratio * ray + (ratio * cosine - np.sqrt(1 - ratio**2 * (1 - cosine**2))) * normal


def mirrored(ray: Point, normal: Point) -> Point:
    return ray - 2 * (ray @ normal) * normal


def through(point: Point, ray: Point, centre: Point, radius: float) -> tuple[Point, Point, Point, Point]:
    """For a ball: the entry, the way inside, the exit, and the way out."""
    along = (centre - point) @ ray
    entry = point + (along - np.sqrt(radius**2 - np.sum((point + along * ray - centre) ** 2))) * ray
    inside = refracted(ray, unit(entry - centre), 1 / INDEX)
    exit_ = entry + 2 * ((centre - entry) @ inside) * inside
    return entry, inside, exit_, refracted(inside, unit(centre - exit_), INDEX)


def arrow(axes: Axes, *points: Point, color: str = RAY, style: str = "-", width: float = 1.8) -> None:
    axes.plot(*np.transpose(points), style, color=color, lw=width)
    head = {"arrowstyle": "-|>", "color": color, "lw": width * 0.6, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", points[-1] + 0.05 * unit(points[-1] - points[-2]), points[-1], arrowprops=head)


def say(axes: Axes, text: str, at: Point | tuple[float, float], color: str = INK) -> None:
    axes.text(*at, text, color=color, ha="center", va="center", fontsize=11)


def ball(axes: Axes, centre: tuple[float, float] = (0, 0), radius: float = 1) -> Point:
    axes.add_patch(Circle(centre, radius, color=WATER, alpha=0.18, lw=0))
    axes.add_patch(Arc(centre, 2 * radius, 2 * radius, theta1=90, theta2=270, color=WATER, lw=2))
    return np.array(centre, float)


def eye(axes: Axes, at: Point = EYE) -> None:
    axes.plot(*at, "o", color=INK)
    say(axes, "eye", at + np.array([0, 0.22]))


def one_ball(axes: Axes) -> tuple[Point, Point, Point, Point]:
    eye(axes)
    return through(EYE, np.array([1.0, 0]), ball(axes), 1)


def single(axes: Axes) -> None:
    entry, inside, exit_, out = one_ball(axes)
    arrow(axes, exit_, exit_ + 1.7 * out, color=SOLID, style=":")
    arrow(axes, EYE, entry, entry + 3.4 * inside)
    arrow(axes, entry, 1.5 * entry, color=INK, width=1)
    say(axes, "n", 1.68 * entry)
    say(axes, "the true way", (1.55, -0.9), SOLID)


def two_sided(axes: Axes) -> None:
    entry, inside, exit_, out = one_ball(axes)
    axes.add_patch(Arc((0, 0), 2, 2, theta1=-90, theta2=90, color=INK, lw=2))
    arrow(axes, EYE, entry, exit_, exit_ + 1.6 * out)
    for name, t in (("$t_s$", 0.6), ("$t_e$", 2.5)):
        probe = entry + t * inside
        axes.plot(
            [probe[0], np.sqrt(1 - probe[1] ** 2)], [probe[1]] * 2, "o:", color=INK, markevery=[0], lw=1
        )
        say(axes, name, probe + np.array([0.08, 0.2 if t > 2 else -0.22]))
    axes.plot(*np.transpose([exit_, entry + 2.5 * inside]), ":", color=RAY)
    say(axes, "Δz", (0.35, 0.68))
    say(axes, "front depth", (-1.55, -0.7), WATER)
    say(axes, "back depth", (1.45, 0.85))


def two_balls(axes: Axes, branches: bool, marks: bool) -> None:
    eye(axes)
    points, ray = [EYE], np.array([1.0, 0])
    for centre, radius in (((-0.9, 0.35), 0.65), ((1.1, 0.3), 0.62)):
        middle = ball(axes, centre, radius)
        entry, inside, exit_, out = through(points[-1], ray, middle, radius)
        for at, way in ((entry, ray), (exit_, inside)) if branches else ():
            arrow(axes, at, at + 0.7 * mirrored(way, unit(at - middle)), width=0.9)
        if not (branches or marks):
            axes.add_patch(Arc(centre, 2 * radius, 2 * radius, theta1=-90, theta2=90, color=INK, lw=2))
        points, ray = [*points, entry, exit_], out
    arrow(axes, *points, points[-1] + 0.9 * ray)
    if marks:
        for x in np.arange(-1.8, 1.9, 0.3):
            axes.plot([x, x], [-1.3, 1.1], color=SOLID, lw=0.3)
        for y in np.arange(-1.3, 1.2, 0.3):
            axes.plot([-1.8, 1.8], [y, y], color=SOLID, lw=0.3)
        say(axes, "the 3D\nfield", (2.3, -0.8))
    elif not branches:
        say(axes, "first body", (-0.9, -0.55))
        say(axes, "last body", (1.1, -0.55))


def reflection(axes: Axes) -> None:
    entry, _, _, _ = one_ball(axes)
    axes.plot([2.3, 2.3], [-1.2, 1.2], color=SOLID, lw=4)
    arrow(axes, EYE, entry, np.array([2.2, -0.15]))
    axes.plot([entry[0], 2.3], [entry[1]] * 2, ":", color=INK)
    axes.plot([entry[0], -entry[0]], [entry[1]] * 2, color=INK, lw=2)
    arrow(axes, entry, entry + 0.65 * mirrored(np.array([1.0, 0]), entry), width=1, style="--")
    say(axes, "T", (0, 0.86))
    say(axes, "shift", (2.65, 0.3))
    say(axes, "marched", (-1.2, 1.25), RAY)


def pool(axes: Axes) -> tuple[Point, Point, Point]:
    """The eye, where its ray meets the water, and where that lands on the floor."""
    axes.add_patch(Rectangle((-3, -1.2), 6, 1.5, color=WATER, alpha=0.18, lw=0))
    axes.plot([-3, 3], [0.3, 0.3], color=WATER, lw=2)
    axes.plot([-3, 3], [-1.2, -1.2], color=SOLID, lw=4)
    start, entry = np.array([-2.4, 1.1]), np.array([-1.0, 0.3])
    inside = refracted(unit(entry - start), np.array([0, 1.0]), 1 / INDEX)
    eye(axes, start)
    return start, entry, entry - 1.47 / inside[1] * inside


def two_phase(axes: Axes) -> None:
    start, entry, vertex = pool(axes)
    seen = entry + np.linalg.norm(vertex - entry) * unit(entry - start)
    arrow(axes, start, entry, vertex)
    axes.plot(*np.transpose([entry, seen]), ":", color=INK)
    axes.plot(*np.transpose([vertex, seen]), "s", color=INK)
    axes.plot([start[0]] * 2, [start[1], 0.3], color=SOLID, lw=1)
    axes.plot([vertex[0]] * 2, [vertex[1], 0.3], color=SOLID, lw=1)
    for text, at in (("a", (-2.55, 0.65)), ("x", (-1.75, 0.15)), ("d - x", (-0.3, 0.45)), ("b", (0.4, 0.0))):
        say(axes, text, at)
    say(axes, "the vertex is\ndrawn here", seen + np.array([0.8, 0]))
    say(axes, "vertex", vertex + np.array([-0.65, 0.12]))


def ray_marched(axes: Axes) -> None:
    start, entry, landing = pool(axes)
    arrow(axes, start, entry, landing)
    for share in np.linspace(0.2, 1, 5):
        probe = entry + share * (landing - entry)
        axes.plot(
            *np.transpose([start, start + (probe - start) * 2.3 / (1.1 - probe[1])]), ":", color=INK, lw=0.7
        )
        axes.plot(*probe, "o", color=INK, ms=4)
    say(axes, "what the eye sees\nbehind each step", (1.9, -0.4))


def distance_field(axes: Axes) -> None:
    start, entry, landing = pool(axes)
    centre, radius, point = np.array([0.35, -0.82]), 0.36, entry
    axes.add_patch(Circle(centre, radius, color=SOLID))
    for _ in range(4):
        gap = np.linalg.norm(point - centre) - radius
        axes.add_patch(Circle(point, gap, fill=False, color=INK, lw=0.7, ls=":"))
        axes.plot(*point, "o", color=INK, ms=4)
        point = point + gap * unit(landing - entry)
    arrow(axes, start, entry, point)
    say(axes, "each step is the\ndistance to a solid", (1.85, -0.4))


def unbent(axes: Axes) -> None:
    entry, *_ = one_ball(axes)
    arrow(axes, EYE, np.array([2.6, EYE[1]]))
    axes.plot([entry[0], -entry[0]], [entry[1]] * 2, color=INK, lw=2)
    say(axes, "T", (0, 0.5))


DIAGRAMS: dict[str, Callable[[Axes], None]] = {
    "single": single,
    "two-sided": two_sided,
    "layered": lambda axes: two_balls(axes, False, False),
    "reflection": reflection,
    "two-phase": two_phase,
    "ray-marched": ray_marched,
    "distance-field": distance_field,
    "unbent": unbent,
    "hybrid": lambda axes: two_balls(axes, False, True),
    "traced": lambda axes: two_balls(axes, True, False),
}


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    for name, draw in DIAGRAMS.items():
        figure = Figure(figsize=(4.6, 2.3))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(-3, 3), ylim=(-1.45, 1.55), aspect=1)
        axes.axis("off")
        draw(axes)
        figure.savefig(IMAGES / f"{name}.png", dpi=90)


if __name__ == "__main__":
    main()
