"""Ripples in the solver: how fast they go, where they go, and what starts and stops them."""

import math

import numpy as np
import pytest

from sandbox import Particles, Scene, Simulation
from sandbox.io.frames import read_particles, write_particles

TANK, DEPTH = (1.2, 0.5, 0.4), 0.15
POOL = {"shape": "box", "max": (TANK[0], DEPTH, TANK[2])}


def pond(**tables):
    return Scene.model_validate(
        {"tank": {"size": TANK}, "solver": {"cell_size": 0.05}, "liquid": [POOL]} | tables
    )


def after(scene, *steps):
    with Simulation(scene, "cpu") as simulation:
        frames = []
        for seconds in steps:
            simulation.advance(seconds)
            frames.append(simulation.particles())
    return frames


def along(frame):
    return (np.arange(frame.ripples.shape[1]) + 0.5) * TANK[0] / frame.ripples.shape[1]


def rippled(scene, folder, height, quadrature=np.zeros_like):
    """The scene, resumed with these waves across it."""
    (frame,) = after(scene, 1e-4)
    frame.ripples[0], frame.ripples[1] = height(along(frame))[:, None], quadrature(along(frame))[:, None]
    write_particles(folder / "start.npz", frame)
    return scene.model_copy(update={"resume": folder / "start.npz"})


def packet(center, wavelength=0.06):
    """Height and quadrature of a few waves that run towards +x."""

    def wave(x):
        return 2e-4 * np.exp(-(((x - center) / 0.07) ** 2) + 1j * math.tau * x / wavelength)

    return (lambda x: wave(x).real), (lambda x: wave(x).imag)


def energy(frame):
    return np.square(frame.ripples[:2], dtype=float).sum(axis=(0, 2))


def middle(frame):
    return np.average(along(frame), weights=energy(frame))


def slopes(frame):
    return np.hypot(*np.gradient(frame.ripples[0], TANK[0] / frame.ripples.shape[1]))


def group_speed(wavelength, tension=0.072e-3):
    k = math.tau / wavelength
    return (9.81 + 3 * tension * k**2) / (2 * math.sqrt(9.81 * k + tension * k**3))


@pytest.mark.parametrize(
    ("gravity", "tension", "fps"), [(9.81, 0.072, 30), (9.81, 0.072, 144), (1.6, 0.4, 30)]
)
def test_each_wavelength_swings_at_the_rate_of_waters_dispersion(tmp_path, gravity, tension, fps):
    wavenumbers = np.array([18, 32, 56]) * math.pi / TANK[0]
    scene = pond(
        solver={"cell_size": 0.05, "gravity": (0, -gravity, 0)}, material={"surface_tension": tension}
    )
    scene = rippled(scene, tmp_path, lambda x: 1e-4 * np.cos(np.outer(x, wavenumbers)).sum(axis=1))
    frames = after(scene, *[1 / fps] * (fps // 2))
    heights = np.array([f.ripples[0].mean(axis=1) @ np.cos(np.outer(along(f), wavenumbers)) for f in frames])
    # A damped swing obeys h[n + 1] = a h[n] + b h[n - 1].
    for k, height in zip(wavenumbers, heights.T, strict=True):
        a, b = np.linalg.lstsq(np.column_stack([height[1:-1], height[:-2]]), height[2:])[0]
        frequency = math.acos(a / (2 * math.sqrt(-b))) * fps
        assert frequency == pytest.approx(math.sqrt(gravity * k + tension / 1000 * k**3), rel=0.01)


def test_a_packet_runs_at_the_group_speed_and_comes_back_from_the_glass(tmp_path):
    speed = group_speed(0.06)
    going, back = after(rippled(pond(), tmp_path, *packet(0.9)), 0.1 / speed, 0.5 / speed)
    assert middle(going) == pytest.approx(1.0, abs=0.005)
    assert middle(back) == pytest.approx(0.9, abs=0.02)


@pytest.mark.slow
def test_an_obstacle_throws_ripples_back(tmp_path):
    wall = {"shape": "box", "min": (0.7, -0.1, -0.1), "max": (0.85, 0.4, 0.5)}
    seconds = 0.45 / group_speed(0.06)
    (free,) = after(rippled(pond(), tmp_path, *packet(0.5)), seconds)
    (walled,) = after(rippled(pond(obstacle=[wall]), tmp_path, *packet(0.5)), seconds)
    assert energy(walled)[along(walled) > 0.7].sum() < 0.02 * energy(free).sum()
    assert energy(walled)[along(walled) < 0.6].sum() > 0.25 * energy(free).sum()


def test_ripples_ride_the_flow(tmp_path):
    sliding = POOL | {"min": (0, 0, 0), "max": (0.9, DEPTH, TANK[2]), "velocity": (1, 0, 0)}
    scene = rippled(pond(liquid=[sliding]), tmp_path, packet(0.45)[0])
    (frame,) = after(scene, 0.06)
    (calm,) = after(rippled(pond(liquid=[sliding]), tmp_path, np.zeros_like), 0.06)
    frame.ripples -= calm.ripples
    flow = frame.velocity[np.abs(frame.position[:, 0] - 0.5) < 0.1, 0].mean()
    assert flow > 0.9
    assert middle(frame) == pytest.approx(0.45 + 0.06 * flow, abs=0.008)


def test_a_drop_starts_a_ring():
    drop = {"shape": "box", "min": (0.575, 0.4, 0.2), "max": (0.6, 0.425, 0.225), "velocity": (0, -1, 0)}
    scene = pond(tank={"size": (1.2, 0.5, 1.2)}, liquid=[POOL | {"max": (1.2, DEPTH, 1.2)}, drop])
    before, _, frame = after(scene, 0.05, 0.2, 0.9)
    assert slopes(before).max() < 1e-4
    x, z = along(frame)[:, None] - 0.5875, along(frame) - 0.2125
    power, radius = np.square(frame.ripples[:2]).sum(axis=0) * (z > 0), np.hypot(x, z)
    rings = [power[(radius > r) & (radius < r + 0.05) & (z > 0)].mean() for r in np.arange(0, 0.55, 0.05)]
    # It landed a second ago, and no wave of water is slower than 0.178 m/s.
    assert 3 <= np.argmax(rings) <= 6
    assert max(rings) > 10 * max(rings[0], rings[-1])


@pytest.mark.parametrize("cause", ["stream", "body", "mouse"])
def test_what_stirs_the_liquid_starts_ripples(cause):
    tables = {
        "stream": {"emitter": [{"position": (0.6, 0.4, 0.2), "radius": 0.04}]},
        "body": {
            "obstacle": [
                {"shape": "sphere", "center": (0.5, DEPTH, 0.2), "radius": 0.08, "stroke": (0.2, 0, 0)}
            ]
        },
    }
    with Simulation(pond(**tables.get(cause, {})), "cpu") as simulation:
        if cause == "mouse":
            simulation.set_splash((0.6, DEPTH, 0.2), 0.08, (0.6, 0, 0))
        simulation.advance(0.6)
        assert np.quantile(slopes(simulation.particles()), 0.99) > 0.03


@pytest.mark.slow
def test_ripples_die_away_and_leave_a_mirror(tmp_path):
    scene = rippled(pond(), tmp_path, lambda x: 2e-3 * np.cos(x * 32 * math.pi / TANK[0]))
    stirred, settled = after(scene, 0.01, 20)
    assert slopes(stirred).max() > 0.1
    assert math.degrees(slopes(settled).max()) < 0.2


@pytest.mark.parametrize(
    "tables",
    [
        {"material": {"name": "honey"}},
        {"effects": {"ripples": False}},
        {"solver": {"cell_size": 0.05, "gravity": (0, 0, 0)}},
    ],
)
def test_there_are_none_on_honey_or_without_weight_or_if_switched_off(tables):
    (frame,) = after(pond(emitter=[{"position": (0.6, 0.25, 0.2)}], **tables), 0.1)
    assert frame.ripples.size == 0


def test_ripples_and_foam_repeat_are_saved_whole_and_leave_the_liquid_alone(tmp_path):
    stream = [{"position": (0.6, 0.4, 0.2), "velocity": (1, -3, 0)}]
    (first,), (second,) = (after(pond(emitter=stream), 0.4) for _ in range(2))
    (plain,) = after(pond(emitter=stream, effects={"ripples": False}), 0.4)
    assert np.array_equal(first.position, plain.position)
    write_particles(tmp_path / "frame.npz", first)
    assert first.ripples[0].any() and first.foam_motion.any()
    for other in (second, read_particles(tmp_path / "frame.npz")):
        for name in ("ripples", "ripple_area", "foam_motion"):
            assert np.array_equal(getattr(first, name), getattr(other, name))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"ripples": np.zeros((2, 4, 4)), "ripple_area": (0, 0, 1, 1)}, "shape"),
        ({"ripples": np.full((3, 4, 4), np.nan), "ripple_area": (0, 0, 1, 1)}, "NaN"),
        ({"ripples": np.zeros((3, 4, 4))}, "ripple_area"),
        ({"foam_motion": np.zeros((2, 4))}, "foam_motion"),
    ],
)
def test_a_file_with_bad_detail_is_refused_by_name(tmp_path, given, words):
    with pytest.raises(ValueError, match=words):
        Particles([], 1, **given)
    np.savez(tmp_path / "bad.npz", version=1, position=np.zeros((1, 3)), radius=1, **given)
    with pytest.raises(ValueError, match=f"bad.npz.*{words}"):
        read_particles(tmp_path / "bad.npz")
