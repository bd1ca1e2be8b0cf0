"""What other drivers demand: few samplers, every uniform set, short draws, and their own limits."""

import itertools
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import moderngl
import numpy as np
import optics
import pytest
from support import require

from sandbox import InputError, Particles, Renderer, load_scene
from sandbox.geometry.shapes import initial_poses
from sandbox.methods import METHODS
from sandbox.modes import CHOICES, Mode
from sandbox.render.gl import device
from sandbox.render.gl.limits import MOST_SAMPLERS, Limits
from sandbox.render.gl.programs import UNFILTERED
from sandbox.render.gl.shader_source import ShaderError, ShaderLibrary
from sandbox.render.gl.targets import read_pixels
from sandbox.render.needs import shader_inputs
from sandbox.render.shading import shaders_of
from sandbox.render.stage.caustics import photon_map
from sandbox.scene import ObstacleBox

pytestmark = pytest.mark.slow

POOL = optics.pool((1.6, 0.9, 0.8), 0.25, 0.05)
RIPPLED = replace(POOL, ripples=np.full((3, 8, 8), 0.001), ripple_area=(0, 0, 1.6, 0.8))
DYED = replace(RIPPLED, dye=POOL.position)
MIXED = replace(DYED, mixture=np.eye(4)[np.arange(len(POOL)) % 4])
OTHERS = [f"materials.{name}.name={name}" for name in ("oil", "milk", "mercury")]


@pytest.fixture(scope="module", params=["opaque", "glass"])
def fullest(request):
    """A scene with everything that takes a sampler, and an eye within the liquid's box."""
    scene = load_scene("knot", ["camera.position=[0.5, 0.2, 0.4]", *OTHERS])
    if request.param == "glass":
        pane = ObstacleBox(min=(0.8, 0, 0), max=(0.81, 0.5, 0.8), finish="glass")
        scene = scene.model_copy(update={"obstacle": (*scene.obstacle, pane)})
    with Renderer(scene, (16, 12), "low") as renderer:
        yield renderer


def test_no_texture_gains_or_loses_a_side_that_is_a_power_of_two_as_liquid_spreads(opengl, monkeypatch):
    """Mesa would compile every shader that reads it again, in the middle of play."""
    seen, draw = {}, device.Device.draw

    def noting(self, shaders, framebuffer, uniforms, **state):
        for name, texture in uniforms.items():
            if hasattr(texture, "components"):
                seen.setdefault((shaders, name), set()).add(tuple(n & (n - 1) == 0 for n in texture.size))
        draw(self, shaders, framebuffer, uniforms, **state)

    monkeypatch.setattr(device.Device, "draw", noting)
    random = np.random.default_rng(0)
    with Renderer(load_scene("pool"), (24, 18), "low") as renderer:
        tank = np.array(renderer.scene.tank.size)
        for radius in np.geomspace(0.006, 0.025, 40):
            low, high = np.sort(random.uniform(-0.3, 1.3, (2, 3)).clip(0, 1), axis=0) * tank
            renderer.render(Particles(random.uniform(low, high, (200, 3)), radius), "single")
    assert len(seen) > 20 and not {key for key, kinds in seen.items() if len(kinds) > 1}


@pytest.mark.parametrize("liquid", [RIPPLED, DYED, MIXED], ids=["clear", "dyed", "mixed"])
@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_in_every_combination_what_a_shader_could_read_is_set_and_fits_macos(
    fullest, tmp_path, method, liquid
):
    """Mesa drops uniforms that other drivers keep. glslang keeps all in functions that are called."""
    require(shutil.which("glslangValidator"), "glslangValidator (glslang-tools)")
    found = {}

    def samplers_of(modes):
        jobs = {}
        with fullest.pipeline(liquid) as pipeline:
            for mode in modes:
                values, macros = shader_inputs(pipeline.frame, mode).flat
                for shader in shaders_of(mode):
                    path = tmp_path / f"{len(found) + len(jobs)}.frag"
                    path.write_text(pipeline.device.library.source(shader, macros))
                    jobs[mode, shader] = path, {*values, "target_size"}
        with ThreadPoolExecutor(2) as pool:
            found.update(zip(jobs, pool.map(lambda job: reflect(*job), jobs.values()), strict=True))
        return [[found[mode, shader] for shader in shaders_of(mode)] for mode in modes]

    def reflect(path, given):
        out = subprocess.run(
            ["glslangValidator", "-l", "-q", path], capture_output=True, text=True, check=True
        )
        live = re.findall(r"(?m)^(\w+): offset -?\d+, type (\w+)", out.stdout.split("Uniform block")[0])
        assert live and {name.removesuffix(UNFILTERED) for name, _ in live} <= given
        return {name for name, kind in live if kind in ("8b5e", "8b5f")}

    # Every choice alone; then every combination of those that add a sampler.
    plain = Mode(method.name, splats="spheres")
    changes = [{o.name: value} for o in method.options if o.name in CHOICES for value in CHOICES[o.name]]
    changes = [change for change in changes if plain.with_options(**change).settings != plain.settings]
    base, *changed = samplers_of([plain, *(plain.with_options(**change) for change in changes)])
    adding = [
        c
        for c, now in zip(changes, changed, strict=True)
        if any(a - b for a, b in zip(now, base, strict=False))
    ]
    subsets = (
        subset for count in range(2, len(adding) + 1) for subset in itertools.combinations(adding, count)
    )
    samplers_of([plain.with_options(**{k: v for c in subset for k, v in c.items()}) for subset in subsets])
    samplers_of([Mode(method.name, recipe=recipe) for recipe in method.recipes])
    assert 0 < max(map(len, found.values())) <= MOST_SAMPLERS - (liquid is not MIXED)


@pytest.mark.parametrize("option", [{"search": "binary"}, {"reflections": "screen-space"}])
def test_the_options_that_take_samplers_draw_with_liquids_dye_ripples_and_a_mesh(fullest, option):
    assert fullest.render(MIXED, Mode(**option), 1).std() > 0.01


def test_a_steady_frame_of_a_gpu_waits_for_nothing_even_when_it_is_profiled(monkeypatch):
    scene, waits = load_scene("floaters"), []
    with Renderer(scene, (48, 36), "low") as renderer, renderer.pipeline() as pipeline:
        pipeline.use_software_paths(False)
        ctx, poses = pipeline.device.ctx, initial_poses(scene.obstacle)
        laps = pipeline.rasteriser.stopwatch(ctx).laps(ctx)
        monkeypatch.setattr(device, "LONGEST_QUEUE", 2**20)  # as at a GPU's size
        monkeypatch.setattr(ctx, "finish", lambda: waits.append("finish"))
        for kind in (moderngl.Texture, moderngl.Buffer):
            monkeypatch.setattr(
                kind, "read", lambda *_, read=kind.read, **k: waits.append("read") or read(*_, **k)
            )
        for frame in range(3):
            waits.clear()
            pipeline.set_particles(replace(RIPPLED, poses=poses + 0.01 * frame * np.eye(7)[0]))
            pipeline.begin_frame(laps if frame == 2 else False)
            pipeline.draw(Mode())
        assert not waits
        laps.settle()
        assert {"shade", "shadows", "caustics"} <= set(pipeline.draw(Mode()).stage_costs)
        assert pipeline.draw(Mode()).stage_costs["shade"] > 0


def test_a_shader_with_more_samplers_than_macos_has_is_refused_here_too(fullest):
    names = [f"map{index}" for index in range(MOST_SAMPLERS + 1)]
    lookups = " + ".join(f"texture({name}, vec2(0))" for name in names)
    with fullest.pipeline() as pipeline, pytest.raises(ShaderError, match="17 samplers"):
        library = pipeline.device.library
        library.files["many.frag"] = (
            f"uniform sampler2D {', '.join(names)}; out vec4 c; void main() {{ c = {lookups}; }}"
        )
        pipeline.device.draw("many.frag", None, {})


@pytest.mark.parametrize("software", [True, False])
def test_long_passes_are_drawn_in_strips_that_leave_no_seam(monkeypatch, software):
    modes, batches = (Mode("traced"), Mode()), []
    with Renderer(optics.in_laboratory("pour"), (96, 72)) as renderer, renderer.pipeline(POOL) as pipeline:
        pipeline.use_software_paths(software)
        flush = pipeline.device.flush
        assert flush != pipeline.device.ctx.finish
        monkeypatch.setattr(
            pipeline.device, "flush", lambda: (batches.append(pipeline.device.queued), flush())
        )
        whole = [pipeline.read_radiance(pipeline.draw(mode)) for mode in modes]
        assert not batches
        monkeypatch.setattr(device, "LONGEST_QUEUE", 96 * 5 * 2300)
        pipeline.invalidate()
        pipeline.begin_frame()
        in_strips = [pipeline.read_radiance(pipeline.draw(mode)) for mode in modes]
    assert len(batches) > 72 / 5 and max(batches) <= device.LONGEST_QUEUE
    assert np.array_equal(whole, in_strips)


def test_caustics_through_glass_are_sent_off_in_short_batches_that_change_nothing(monkeypatch):
    """A photon has up to 17 legs, and each descends the tree of every mesh, at two lookups a level."""
    scene, batches, draw = load_scene("glass"), [], device.Device.draw
    least_lookups = 17 * sum(obstacle.shape == "mesh" for obstacle in scene.obstacle) * 2 * 10

    def counting(self, shaders, framebuffer, uniforms, **state):
        before = self.counts["draw_calls"]
        draw(self, shaders, framebuffer, uniforms, **state)
        if shaders == "stage/light/photons.frag":
            batches.append(np.prod(state["scissor"][2:]) / (self.counts["draw_calls"] - before))

    monkeypatch.setattr(device.Device, "draw", counting)
    pool = optics.pool(scene.tank.size, 0.2 * scene.tank.size[1], scene.tank.size[0] / 20)
    maps = []
    for longest in (2**40, 2**22):
        monkeypatch.setattr(device, "LONGEST_QUEUE", longest)
        with Renderer(scene, (320, 240), "low") as renderer, renderer.pipeline(pool) as pipeline:
            maps.append(read_pixels(photon_map(pipeline.frame).photon_map))
    at_once, in_a_batch = batches
    assert in_a_batch * least_lookups <= device.LONGEST_QUEUE < at_once * least_lookups
    assert np.array_equal(*maps)


@pytest.mark.parametrize("side", [22, 24])
def test_a_driver_with_small_textures_draws_what_fits_and_refuses_the_rest(monkeypatch, colourful, side):
    monkeypatch.setattr(Limits, "of", lambda ctx: Limits(256, side))
    scene = optics.in_laboratory("pour", [f"environment.map='{colourful}'"])
    with pytest.raises(InputError, match=r"size: 300x20 .* limit is 256"):
        Renderer(scene, (300, 20))
    with (
        Renderer(scene, (200, 100)) as renderer,
        renderer.pipeline(optics.pool((1.6, 0.9, 0.8), 0.25, 0.0125)) as pipeline,
    ):
        covered = [
            pipeline.read_radiance(pipeline.draw(mode))[..., 3].mean()
            for mode in (Mode(scale=2), Mode("traced"))
        ]
        made = [resource for run in pipeline.frame._runs.values() for _, resource in run.resources.values()]
    assert covered[0] == pytest.approx(covered[1], rel=0.1) and covered[0] > 0.1
    assert max(max(each.size) for each in made if hasattr(each, "textures")) <= 256
    assert max(max(volume.size) for each in made for volume in getattr(each, "volumes", ())) <= side
    with Renderer(load_scene("knot"), (20, 20)) as renderer, pytest.raises(InputError, match="obstacle: "):
        renderer.render(POOL)


def test_no_source_ends_with_a_line_directive():
    """NVIDIA's compiler refuses one."""
    library = ShaderLibrary()
    assert not [name for name in library.files if library.source(name).splitlines()[-1].startswith("#line")]


@pytest.mark.parametrize(
    ("logged", "shown"),
    [
        ("1:14(3): error", "{}:14(3): error"),
        ("1(14) : error", "{}:14: error"),
        ("ERROR: 1:14: x", "ERROR: {}:14: x"),
    ],
    ids=["Mesa", "NVIDIA", "Apple"],
)
def test_every_drivers_log_names_the_file_and_line_alike(logged, shown):
    library = ShaderLibrary()
    assert library.name_files(logged) == shown.format(next(iter(library.files)))
