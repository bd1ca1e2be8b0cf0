"""Each paper's recipe against its own equations, worked out here in NumPy, and against geometry."""

import mitsuba_truth
import numpy as np
import optics
import pytest
from optics import bare_scene, dot, fill, unit
from scipy.ndimage import correlate1d, minimum_filter

from benchmarks.paper_scenes import FROM_ABOVE, clear_pool, waves
from sandbox import Particles, Renderer, Scene
from sandbox.compare import score_modes
from sandbox.modes import parse_modes
from sandbox.render.constants import SPHERE_RADIUS

SIZE = (320, 240)
CENTER, RADIUS, IOR = np.array([0.5, 0.5, 0.5]), 0.3, 1.333
FACING = {"position": (0.5, 0.5, 2.2), "target": (0.5, 0.5, 0.5), "fov": 30}
HEAD_ON = ((IOR - 1) / (IOR + 1)) ** 2
SPHERES = "splats=spheres:walls=splats:pairs=off:scale=1"


@pytest.fixture(scope="module")
def drop():
    return optics.ball_of_shells(CENTER, RADIUS, 0.0125)


def schlick(incident, normal):
    return HEAD_ON + (1 - HEAD_ON) * (1 + dot(incident, normal)) ** 5


def on_the_ball(camera):
    return optics.on_a_ball(camera, SIZE, CENTER, RADIUS)


@pytest.mark.slow
def test_imais_and_the_blogs_balls_match_their_own_formulas_and_no_others(colourful, drop):
    scene = bare_scene(colourful, FACING, material={"absorption": (3, 1, 2)})  # which they all ignore
    incident, normal, off_center = on_the_ball(scene.camera)
    mirrored = optics.colourful(incident - 2 * dot(incident, normal) * normal)
    once = optics.refract(incident, normal, 1 / IOR)[0]
    twice = optics.refract(once, -unit(normal - 2 * dot(normal, once) * once), IOR)[0]
    fresnel, fixed = schlick(incident, normal), HEAD_ON + (1 - HEAD_ON) / 21
    truths = {
        "two-sided:paper": fresnel * mirrored + (1 - fresnel) * optics.colourful(twice),
        "two-sided:paper:search=binary": fresnel * mirrored + (1 - fresnel) * optics.colourful(twice),
        "single:paper": fresnel * mirrored + (1 - fresnel) * optics.colourful(once),
        # At twice the size, or the blog's kernel would span a third of the ball.
        "single:blog:scale=2": fixed * mirrored + (1 - fixed) * optics.colourful(once),
    }
    with Renderer(scene, SIZE) as renderer:
        errors = {m: np.abs(renderer.render(drop, m) - t)[off_center < 0.7].mean() for m, t in truths.items()}
    assert max(errors.values()) < 0.008, errors
    assert np.abs(truths["single:paper"] - truths["single:blog:scale=2"])[off_center < 0.7].mean() > 0.012


@pytest.mark.slow
def test_two_sided_as_published_has_three_quarters_of_singles_error_against_mitsuba(colourful, tmp_path):
    modes = ("two-sided:paper", "single:paper")
    errors, _ = mitsuba_truth.errors("ball", colourful, tmp_path, samples=32, modes=modes)
    assert errors["two-sided:paper"] <= 0.75 * errors["single:paper"]


@pytest.mark.slow
def test_the_published_searches_agree_and_every_probe_is_counted(colourful, drop):
    modes = parse_modes("two-sided:paper,two-sided:paper:search=binary,two-sided")
    secant, binary, ours = score_modes(
        bare_scene(colourful, FACING), drop, modes, (160, 120), rounds=1
    ).scores
    assert np.abs(secant.picture.astype(int) - binary.picture).mean() < 0.5
    assert binary.search_probes == pytest.approx(binary.search_iterations)
    for score in (secant, ours):  # they look at both ends of the ray before they iterate
        assert score.search_probes >= score.search_iterations + 1.9


def depths(white, liquid, *modes):
    with Renderer(bare_scene(white, FACING), (128, 96)) as renderer:
        return [renderer.render(liquid, mode)[..., 0].astype(float) for mode in modes]


@pytest.fixture(scope="module")
def rough_wall():
    """It fills the view, with a step in it."""
    return fill(
        lambda p: p[:, 2] < 0.5 + 0.15 * (p[:, 0] > 0.55), (-0.3, -0.2, 0.35), (1.3, 1.2, 1), 0.04, 0.15
    )


def test_the_bilateral_filter_is_imais_equations_1_to_3(white, rough_wall):
    modes = (f"depth:{SPHERES}:smoothing={name}" for name in ("none", "bilateral"))
    raw, filtered = depths(white, rough_wall, *modes)
    expected, spatial, range_sigma = raw, 4 / (2 * np.sqrt(2)), 2 * np.sqrt(2) * SPHERE_RADIUS * 0.04
    for _ in range(20):
        around = np.lib.stride_tricks.sliding_window_view(np.pad(expected, 4, constant_values=99), (9, 9))
        weights = np.exp(-np.square(np.indices((9, 9)) - 4).sum(axis=0) / (2 * spatial**2))
        weights = weights * np.exp(-np.square(around - expected[..., None, None]) / (2 * range_sigma**2))
        expected = (weights * around).sum(axis=(2, 3)) / weights.sum(axis=(2, 3))
    assert raw.min() > 1 and np.abs(raw - expected).mean() > 3e-3
    assert np.abs(filtered - expected).max() < 2e-4


def test_the_adaptive_filter_is_moritzs_equation_3_9_as_often_as_his_3_8_says(white, rough_wall):
    def filtered(z, rho):
        for iteration, axis in np.ndindex(60, 2):
            padded = np.pad(z, [(2, 2) if each != axis else (0, 0) for each in (0, 1)], constant_values=99)
            around = np.lib.stride_tricks.sliding_window_view(padded, 5, axis=1 - axis)
            weights = np.exp(-0.5 * (np.arange(-2, 3) ** 2 + np.square((around - z[..., None]) / 0.08)))
            count = len(z) / np.tan(np.radians(15)) * rho / z
            z = z + (count - iteration).clip(0, 1) * ((weights * around).sum(-1) / weights.sum(-1) - z)
        return z

    with Renderer(bare_scene(white, FACING), (56, 42)) as renderer:
        raw, smooth = (
            renderer.render(rough_wall, f"depth:{SPHERES}:smoothing={name}")[..., 0].astype(float)
            for name in ("none", "adaptive-bilateral")
        )
    assert (
        np.abs(smooth - filtered(raw, 8 * 0.04)).max()
        < 2e-4
        < 2e-3
        < np.abs(smooth - filtered(raw, 1e9)).max()
    )


def test_the_blogs_filter_is_a_gaussian_of_18_texels(white, rough_wall):
    modes = (f"depth:{SPHERES}:kernel=texels:smoothing={name}" for name in ("none", "gaussian"))
    expected, filtered = depths(white, rough_wall, *modes)
    kernel = np.exp(-0.5 * (np.arange(-18, 19) / (18 / 2.5)) ** 2)
    for axis in (1, 0):
        blurred, seen = (
            correlate1d(v, kernel, axis, mode="constant") for v in (expected, np.ones_like(expected))
        )
        expected = blurred / seen
    assert np.abs(filtered - expected).max() < 2e-4


def test_curvature_flow_shrinks_a_sphere_at_the_rate_of_moritzs_equation_3_20(white):
    # One large sphere, farther off than his stabiliser acts. His derivatives are per texel, so at its
    # middle his H is the true curvature times a texel's width.
    camera = {"position": (0.5, 0.5, 6.0), "target": (0.5, 0.5, 0.5), "fov": 30}
    lone, radius = Particles([CENTER], 0.5), 0.8
    with Renderer(bare_scene(white, camera), (96, 96)) as renderer:
        raw, flowed = (
            renderer.render(lone, f"depth:{SPHERES}:smoothing={name}")[48, 48, 0]
            for name in ("none", "curvature-flow")
        )
    texel = 2 * np.tan(np.radians(15)) / 96 * raw
    assert raw == pytest.approx(5.5 - radius, abs=1e-3)
    assert flowed - raw == pytest.approx(60 * 0.005 * texel / radius, rel=0.03)


def moritzs_flow(depth, focal, kernel_radius, kappa=3.0):
    """His equations 3.8, 3.10 and 3.20, in his signs: z is negative. Nothing is known beyond the border."""
    z, c = -depth, -2 / (len(depth) * focal)
    for i in range(60):
        p = np.pad(z, 1, constant_values=np.nan)
        left, right, up, down = p[1:-1, :-2], p[1:-1, 2:], p[:-2, 1:-1], p[2:, 1:-1]
        zx, zy, zxx, zyy, zxy = np.nan_to_num(
            [(right - left) / 2, (down - up) / 2, left + right - 2 * z, up + down - 2 * z,
             (p[2:, 2:] - p[2:, :-2] - p[:-2, 2:] + p[:-2, :-2]) / 4]
        )  # fmt: skip
        stable = np.where(z > -3, z - kappa, z)
        d = c**2 * (zx**2 + zy**2) + c**4 * stable**2
        dx = 2 * c**2 * (zx * zxx + zy * zxy) + 2 * c**4 * stable * zx
        dy = 2 * c**2 * (zx * zxy + zy * zyy) + 2 * c**4 * stable * zy
        h = c * (0.5 * zx * dx - zxx * d + 0.5 * zy * dy - zyy * d) / (2 * d**1.5)
        z = z + 0.005 * h * np.clip(len(depth) * focal * kernel_radius / -z - i, 0, 1)
    return -z


def test_curvature_flow_has_moritzs_iteration_count_and_his_stabiliser(white):
    """Nearer than 3 m, and in so small a picture that no pixel gets all 60 iterations."""
    wall = fill(lambda p: p[:, 2] < 0.5, (-0.3, -0.2, 0.35), (1.3, 1.2, 1), 0.04, 0.15)
    with Renderer(bare_scene(white, FACING), (56, 42)) as renderer:
        raw, flowed = (
            renderer.render(wall, f"depth:{SPHERES}:smoothing={name}")[..., 0].astype(float)
            for name in ("none", "curvature-flow")
        )
    focal, rho = 1 / np.tan(np.radians(15)), 8 * 0.04
    expected = moritzs_flow(raw, focal, rho)
    assert np.abs(flowed - expected).max() < 2e-5
    for without in (moritzs_flow(raw, focal, 1e9), moritzs_flow(raw, focal, rho, kappa=0)):
        assert np.abs(without - expected).max() > 1e-3


@pytest.mark.slow
def test_moritzs_ball_is_his_composition(colourful, drop):
    extinction = np.array([1.5, 0.5, 0.1])
    scene = bare_scene(colourful, FACING, material={"absorption": tuple(extinction)})
    incident, normal, off_center = on_the_ball(scene.camera)
    right, up, forward = optics.camera_frame(scene.camera)
    thickness = 2 * RADIUS * np.sqrt(np.maximum(1 - off_center**2, 0))[..., None]
    # The shift is at its cap over all of the ball's middle: 8% of the image's height.
    shift = -(dot(normal, right) * right + dot(normal, up) * up) * 0.08 * 2 * np.tan(np.radians(15))
    refracted = optics.colourful(unit(incident / dot(incident, forward) + shift))
    fresnel, tau = schlick(incident, normal), np.exp(-extinction.mean() * thickness)
    fluid = np.exp(-extinction * thickness) * 0.1 * 0.5  # the light from a map whose mean is a half
    mirrored = optics.colourful(incident - 2 * dot(incident, normal) * normal)
    truth = (1 - tau) * fluid + tau * (1 - fresnel) * refracted + fresnel * mirrored
    unshifted = truth + tau * (1 - fresnel) * (optics.colourful(incident) - refracted)
    with Renderer(scene, SIZE) as renderer:
        image = renderer.render(drop, "reflection:paper")
    assert (
        np.abs(image - truth)[off_center < 0.75].mean()
        < 0.3 * np.abs(unshifted - truth)[off_center < 0.75].mean()
    )


@pytest.mark.slow
def test_summed_chords_are_metres_and_stop_at_a_solid(white, drop):
    wall = {"shape": "box", "min": (0.5, 0, 0.45), "max": (1, 1, 0.5)}
    scene = bare_scene(white, FACING, obstacle=[wall])
    off_center = on_the_ball(scene.camera)[2]
    with Renderer(scene, SIZE) as renderer:
        summed = renderer.render(drop, f"thickness:{SPHERES}:thickness=spheres")[..., 0]
    share = summed / (2 * RADIUS * np.sqrt(np.maximum(1 - off_center**2, 1e-9)))
    across = np.indices(share.shape)[1] - 160
    assert share[(off_center < 0.8) & (across < -8)].mean() == pytest.approx(1, abs=0.03)
    assert share[(off_center < 0.5) & (across > 8)].mean() == pytest.approx(0.5, abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "power"), [("reflection:paper", 4), ("single:blog", 1)])
def test_a_highlight_falls_off_as_its_models_cosine(black, mode, power):
    sun = unit(np.array([0, 1, -1.0]))
    camera = {"position": (1, 1.3, 2), "target": (1, 0.3, 1), "fov": 6}
    light = {"map": black, "floor": False, "sun_direction": tuple(sun)}
    scene = Scene(
        tank={"size": (2, 1, 2), "visible": False},
        material={"absorption": (0, 0, 0)},
        environment=light,
        camera=camera,
    )
    slab = fill(lambda p: p[:, 1] > 0, (0, 0, 0), (2, 0.3, 2), 0.05)
    with Renderer(scene, (96, 96)) as renderer:
        image = renderer.render(slab, f"{mode}:splats=fitted:smoothing=none")[..., 0]
    rays = optics.camera_rays(scene.camera, (96, 96))
    cosine = unit(sun - rays)[..., 1] if power == 4 else (rays * (1, -1, 1)) @ sun
    lobe = cosine ** (power * 2 * np.log(2) / (0.54 * 0.045) ** 2)
    assert np.abs(image / image.max() - lobe)[10:-10, 10:-10].mean() < 0.04


MARKER, EYE = np.array([0.8, 0.02, 0.9]), np.array([1.1, 1.7, 2.2])


def marker_under_a_slope(black, mode, degrees):
    """In pixels: where the mode shows it, where Snell's law does, and where flat water would."""
    plate = {"shape": "box", "min": (0, -0.1, 0), "max": (2, 0.02, 2), "color": (0, 0, 0), "unlit": True}
    spot = {
        "shape": "box",
        "min": (0.76, 0, 0.86),
        "max": (0.84, 0.021, 0.94),
        "color": (1, 0, 0),
        "unlit": True,
    }
    camera = {"position": tuple(EYE), "target": (0.9, 0.3, 1.1), "fov": 20}
    scene = bare_scene(black, camera, tank={"size": (2, 1, 2), "visible": False}, obstacle=[plate, spot])
    # A lattice turned with its surface about the pool's middle, so that the mean level stays.
    c, s, middle = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), np.array([1, 0.42, 1])
    turn = np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]])
    points = fill(lambda p: p[:, 1] < 0, (-1.2, -0.69, -0.99), (1.2, 0, 0.99), 0.03).position @ turn + middle
    liquid = Particles(points[((points > 0) & (points < (2, 1, 2))).all(axis=1)], 0.015)
    with Renderer(scene, SIZE) as renderer:
        red = renderer.render(liquid, mode)[..., 0]
    crossing = optics.surface_point(turn @ (EYE - middle), turn @ (MARKER - middle), 0, IOR) @ turn + middle
    expected, if_flat = (
        optics.pixel_of(scene.camera, SIZE, p)
        for p in (crossing, optics.surface_point(EYE, MARKER, 0.42, IOR))
    )
    assert np.linalg.norm(optics.pixel_of(scene.camera, SIZE, MARKER) - expected) > 20
    return optics.centroid(red), expected, if_flat


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [0, 10])
@pytest.mark.parametrize(
    "mode", ["two-phase:amended", "ray-marched:paper", "two-phase", "ray-marched", "distance-field:paper"]
)
def test_a_marker_under_sloping_water_is_where_snell_puts_it(black, mode, degrees):
    shown, expected, if_flat = marker_under_a_slope(black, mode, degrees)
    slopes_part = np.linalg.norm(if_flat - expected)  # the paper's narrow phase finds most of it, not all
    assert np.linalg.norm(shown - expected) < max(2.5, 0.5 * slopes_part)
    assert not degrees or slopes_part > 6


@pytest.mark.slow
def test_a_coarse_floor_is_warped_wrongly_as_in_lius_figure_12():
    modes = [f"two-phase:paper:divisions={count}" for count in (1, 32)]
    coarse, fine = score_modes(clear_pool(*FROM_ABOVE), waves(0, 0.03), modes, SIZE, 1).scores
    assert coarse.error > 1.5 * fine.error


@pytest.mark.slow
def test_lius_text_is_right_under_flat_water_and_overshoots_under_a_slope(black):
    """It turns the ray by the whole tilt, where Snell's law turns it by a third or so."""
    shown, expected, _ = marker_under_a_slope(black, "two-phase:paper", 0)
    assert np.linalg.norm(shown - expected) < 2.5
    shown, expected, if_flat = marker_under_a_slope(black, "two-phase:paper", 10)
    assert (shown - if_flat) @ (expected - if_flat) > 1.5 * np.square(expected - if_flat).sum()


@pytest.mark.slow
def test_lius_recipe_sees_snells_window_from_among_the_spheres(white):
    floor = {"shape": "box", "min": (-9, -1, -9), "max": (9, 0.01, 9), "color": (0, 0, 0), "unlit": True}
    camera = {"position": (1.5, 0.25, 1.5), "target": (1.5, 1, 1.499), "fov": 115}
    scene = bare_scene(white, camera, tank={"size": (3, 1, 3), "visible": False}, obstacle=[floor])
    with Renderer(scene, (120, 120)) as renderer:
        image = renderer.render(optics.pool((3, 1, 3), 0.5, 0.05), "two-phase:paper")[..., 1]
    angle = np.degrees(np.arccos(optics.camera_rays(scene.camera, (120, 120))[..., 1]))
    assert image[angle < 44].mean() > 0.9
    assert image[(angle > 52) & (angle < 56)].mean() < 0.05  # no filter reaches the screen's edge, at 57.5


@pytest.mark.slow
@pytest.mark.parametrize("samples", [1, 3])
@pytest.mark.parametrize("mode", ["reflection", "ray-marched", "unbent:reflections=screen-space"])
def test_no_colour_bleeds_from_posts_in_front_into_the_liquid(white, drop, mode, samples):
    def image(color):
        posts = [
            {"shape": "box", "min": (x, 0, 0.9), "max": (x + 0.021, 1, 0.92), "color": color, "unlit": True}
            for x in (0.38, 0.57)
        ]
        wall = {"shape": "box", "min": (-3, -3, -1), "max": (4, 0.1, 0.85), "color": (0, 0, 1), "unlit": True}
        with Renderer(bare_scene(white, FACING, obstacle=[*posts, wall]), SIZE) as renderer:
            return renderer.render(Particles([], 0.01), mode), renderer.render(drop, mode, samples)

    (bare_red, red), (bare_green, green) = image((1, 0, 0)), image((0, 1, 0))
    beside_posts = minimum_filter(np.abs(bare_red - bare_green).max(axis=2) == 0, 3)
    assert np.abs(red - green)[beside_posts].max() < 0.03  # a post's true mirror image has 2% of its colour
