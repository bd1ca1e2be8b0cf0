"""What each of the solver's corrections buys: `python benchmarks/ablation.py`. Measures no times.

Each has a case, which is run as usual and then with that correction's strength at zero. Less is better.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.spatial import KDTree

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from benchmarks import liquid_cases, vessel_cases
from benchmarks.tables import table
from benchmarks.validation_cases import box, collapsing_column, play, pouring, rms_speed, scene, settling
from sandbox import Particles, Simulation, load_scene
from sandbox.sim.stages.corrections import STRENGTHS

HONEY = {"name": "honey"}


def dam_break(width: float = 0.3) -> Simulation:
    return Simulation(scene((1.6, 1.0, width), 0.05, liquid=[box((0, 0, 0), (0.5, 0.7, width))]), "cpu")


def strays(frame: Particles) -> float:
    """The share of particles with under three others within three radii, which are drawn as beads."""
    near = KDTree(frame.position).query_ball_point(frame.position, 3 * frame.radius, return_length=True)
    return float((near < 4).mean())


def unevenness() -> float:
    """Of the density well under the surface, through a Gaussian three quarters of a spacing wide."""
    with deep_tank() as simulation:
        frame = play(simulation, 1.5)
    places = np.random.default_rng(0).uniform((0.1, 0.1, 0.07), (0.9, 0.25, 0.13), (999, 3))
    gaps = KDTree(frame.position).query(places, 64)[0] / (2 * frame.radius)
    density = np.exp(-(gaps**2) / (2 * 0.75**2)).sum(axis=1)
    return float(density.std() / density.mean())


def beads() -> float:
    with dam_break(0.6) as simulation:
        return float(np.mean([strays(play(simulation, 0.1)) for _ in range(25)]))


def sloshing_left(simulation: Simulation) -> float:
    with simulation:
        play(simulation, 19, fps=30)
        return 100 * max(rms_speed(play(simulation, 0.1, fps=30)) for _ in range(15))


def deep_tank() -> Simulation:
    return Simulation(scene((1.0, 1.0, 0.2), 0.05, liquid=[box((0, 0, 0), (0.7, 0.8, 0.2))]), "cpu")


def honey_beads() -> float:
    with Simulation(load_scene("honey"), "cpu", "low") as simulation:
        return float(np.mean([strays(play(simulation, 0.15)) for _ in range(6)]))


def droplet_slide() -> float:
    """Gravity leans a little towards the wall."""
    droplet = box((0, 0.25, 0.045), (0.005, 0.255, 0.05))
    tank = scene((0.1, 0.3, 0.1), 0.01, {"gravity": (-1, -9.81, 0)}, material=HONEY, liquid=[droplet])
    with Simulation(tank, "cpu") as simulation:
        return 100 * (0.2525 - float(play(simulation, 0.2).position[:, 1].mean()))


def fallen_from_a_ceiling() -> float:
    drop, ceiling = (
        box((0.0075, 0.0135, 0.0075), (0.0125, 0.016, 0.0125)),
        box((0, 0.016, 0), (0.02, 0.02, 0.02)),
    )
    with Simulation(scene((0.02,) * 3, 1e-3, liquid=[drop], obstacle=[ceiling]), "cpu") as simulation:
        return float((play(simulation, 0.3).position[:, 1] < 0.01).mean())


def choking() -> float:
    with tempfile.TemporaryDirectory() as folder:
        return 1 - vessel_cases.discharge("cpu", Path(folder), "hole", 1, 0.1, (0.5, 0.3, 0.5)) / 0.6


class Case(NamedTuple):
    what: str
    measure: Callable[[], float]
    form: str


CASES = {
    "density projection": Case(
        "Volume error in a narrow tank, 30 s after a splash",
        lambda: abs(settling("cpu", 0.3)["volume_error"]),
        "{:.2%}",
    ),
    "spreading": Case("Unevenness of the density in a sloshing tank", unevenness, "{:.1%}"),
    "scatter": Case("Error in a pool's rise from pouring", lambda: abs(pouring("cpu") - 1), "{:.1%}"),
    "cohesion": Case("Share of a dam break's particles that are lone drops", beads, "{:.2%}"),
    "slipping": Case(
        "Oil left under water, 6 s after it was dispersed",
        lambda: liquid_cases.left_in_the_other(liquid_cases.emulsion("cpu")),
        "{:.1%}",
    ),
    "gathering": Case(
        "The share of water among its neighbours, if it weighs as much",
        lambda: liquid_cases.strangers(liquid_cases.emulsion("cpu", liquid_cases.thin(1000, "oil"))),
        "{:.0%}",
    ),
    "bed calming": Case(
        "A dam break's RMS speed after 20 s", lambda: sloshing_left(dam_break()), "{:.1f} cm/s"
    ),
    "bulk calming": Case("The same in a deep tank", lambda: sloshing_left(deep_tank()), "{:.1f} cm/s"),
    "bed friction": Case(
        "A collapsing column's front, against the experiment",
        lambda: collapsing_column("cpu")[0].mean_error,
        "{:.1%}",
    ),
    "fringe": Case("Share of `honey`'s particles that are lone drops", honey_beads, "{:.2%}"),
    "film grip": Case("How far a droplet of honey slides down a wall in 0.2 s", droplet_slide, "{:.1f} cm"),
    "clinging": Case("Share of a 60 µl drop that falls from a ceiling", fallen_from_a_ceiling, "{:.0%}"),
    "turning": Case(
        "Shortfall in the flow through a hole one cell wide", lambda: max(choking(), 0), "{:.0%}"
    ),
}


def with_and_without(name: str) -> tuple[float, float]:
    usual = CASES[name].measure()
    with mock.patch.dict(STRENGTHS, {name: 0.0}):
        return usual, CASES[name].measure()


def doc_table() -> str:
    rows = ((name, case.what, *map(case.form.format, with_and_without(name))) for name, case in CASES.items())
    return table(("Correction", "Case", "With it", "Without"), rows)


if __name__ == "__main__":
    print(doc_table())
