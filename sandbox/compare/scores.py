"""Measuring modes against the reference."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sandbox import metrics
from sandbox.compare.crops import Crop, telling_crops
from sandbox.compare.page import embedded, in_a_frame, page_of
from sandbox.compare.references import REFERENCE as REFERENCE, fingerprint, reference_of
from sandbox.host.notebook import progress, showable
from sandbox.metrics import Picture
from sandbox.modes import Mode, parse_modes
from sandbox.particles import FloatArray, Particles
from sandbox.render.gl.context import describe_context
from sandbox.render.gl.targets import Size
from sandbox.render.pipeline import Pipeline, own_cost
from sandbox.render.renderer import Renderer
from sandbox.scene import Scene

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Score:
    mode: Mode
    picture: Picture
    errors: FloatArray
    error: float | None  # None if the reference sees no liquid
    stage_milliseconds: dict[str, float]
    search_iterations: float | None
    search_probes: float | None = None
    own_share: float = 1.0  # of the liquid's pixels, drawn by the method and not by its fallback
    flicker: float | None = None  # None without a clip, or without liquid
    nan_pixels: int = 0  # anywhere in the picture; each has an error of 1

    @property
    def milliseconds(self) -> float:
        return sum(self.stage_milliseconds.values())

    @property
    def own_milliseconds(self) -> float:
        return own_cost(self.stage_milliseconds)


@dataclass(frozen=True)
class Comparison:
    scene: Scene
    particles: Particles
    driver: str
    reference: Picture
    coverage: FloatArray  # how much of each of the reference's pixels is liquid
    scores: list[Score]
    reference_nan_pixels: int = 0  # they are left out of every score

    @property
    def liquid_pixels(self) -> int:
        return int((self.coverage > 0.5).sum())

    @cached_property
    def crops(self) -> list[Crop]:
        return telling_crops([score.errors for score in self.scores], self.coverage)

    def _repr_html_(self) -> str:
        return in_a_frame(page_of([self.for_page(self.scene.name)]))

    def for_page(self, name: str) -> dict[str, Any]:
        """A picture is stored as its difference from the reference, which packs smaller and loses nothing."""
        figures, reference = self.figures(), np.asarray(self.reference)
        for entry, score in zip(figures["modes"], self.scores, strict=True):
            entry["difference"] = embedded(np.asarray(score.picture) - reference + np.uint8(128))
            entry["errors"] = embedded(np.rint(score.errors.clip(0, 1) * 255).astype(np.uint8))
            entry["is_reference"] = score.mode == REFERENCE
        return figures | {
            "scene": name,
            "about": self.scene.description,
            "reference": embedded(reference),
            "liquid": embedded((self.coverage > 0.5) * np.uint8(255)),
            "crops": self.crops,
        }

    def figures(self) -> dict[str, Any]:
        return {
            "version": FORMAT_VERSION,
            "scene": self.scene.name,
            "time": self.particles.time,
            "particles": len(self.particles),
            "fingerprint": fingerprint(self.particles),
            "size": self.reference.shape[1::-1],
            "driver": self.driver,
            "metric": "mean LDR FLIP against traced, over the liquid's pixels",
            "liquid_pixels": self.liquid_pixels,
            "reference_nan_pixels": self.reference_nan_pixels,
            "modes": [
                {
                    "mode": str(score.mode),
                    "error": score.error,
                    "flicker": score.flicker,
                    "nan_pixels": score.nan_pixels,
                    "milliseconds": score.milliseconds,
                    "own_milliseconds": score.own_milliseconds,
                    "own_share": score.own_share,
                    "stage_milliseconds": score.stage_milliseconds,
                    "search_iterations": score.search_iterations,
                    "search_probes": score.search_probes,
                }
                for score in self.scores
            ],
        }


def _time_stages(pipeline: Pipeline, modes: Sequence[Mode], rounds: int) -> list[dict[str, float]]:
    """Median milliseconds per stage. Modes take turns, so that a busy moment hurts them alike."""
    runs: list[list[dict[str, float]]] = [[] for _ in modes]
    for _ in progress(range(rounds), "Timing", rounds, wanted=True):
        pipeline.begin_frame(profile=True)
        for mode, costs in zip(modes, runs, strict=True):
            pipeline.invalidate()
            costs.append(pipeline.draw(mode).stage_costs)
    return [{stage: statistics.median(run[stage] for run in costs) for stage in costs[0]} for costs in runs]


def _drawn(pipeline: Pipeline, mode: Mode) -> tuple[Picture, NDArray[np.bool_]]:
    """The picture, and where it is NaN."""
    pane = pipeline.draw(mode)
    return pipeline.read_picture(pane), metrics.nan_pixels(pipeline.read_radiance(pane))


def _with_flicker(
    pipeline: Pipeline,
    scores: list[Score],
    reference: Picture,
    coverage: FloatArray,
    following: Iterable[Particles],
    cached: bool,
) -> list[Score]:
    """Only two frames of the clip are held at a time."""
    before, steps = [score.picture for score in scores], []
    for particles in following:
        pipeline.set_particles(particles)
        pipeline.begin_frame()
        last_reference, last_coverage = reference, coverage
        reference, coverage, _ = reference_of(pipeline, cached)
        truth = (last_reference, reference), (last_coverage, coverage)
        now = [
            reference if s.mode == REFERENCE else pipeline.read_picture(pipeline.draw(s.mode)) for s in scores
        ]
        steps.append([metrics.flicker(pair, *truth) for pair in zip(before, now, strict=True)])
        before = now
    if not steps:
        return scores
    means = map(metrics.mean_of_measured, zip(*steps, strict=True))
    return [replace(score, flicker=mean) for score, mean in zip(scores, means, strict=True)]


def score_modes(
    scene: Scene,
    particles: Particles,
    modes: str | Sequence[str | Mode],
    size: Size,
    rounds: int = 5,
    following: Iterable[Particles] = (),
    cached: bool = False,
) -> Comparison:
    """A mode is scored as it is drawn live, with one sample per pixel; `traced` is timed for one sample.

    Flicker is measured if any frames are `following`. If `cached`, references are kept between runs.
    """
    modes = parse_modes(modes, most=None) if modes else []
    with Renderer(scene, size) as renderer, renderer.pipeline(particles) as pipeline:
        reference, coverage, no_truth = reference_of(pipeline, cached)
        # This first drawing also compiles each mode's shaders, which the timings must not include.
        drawn = [_drawn(pipeline, mode) for mode in progress(modes, "Drawing", len(modes), wanted=True)]
        scores = []
        for mode, first, stages in zip(modes, drawn, _time_stages(pipeline, modes, rounds), strict=True):
            shown, is_nan = (reference, no_truth) if mode == REFERENCE else first
            errors = metrics.with_nan_counted(metrics.error_map(shown, reference), is_nan)
            iterations, probes = pipeline.search_effort(mode) or (None, None)
            error, share = metrics.mean_error(errors, coverage), pipeline.own_share(mode)
            scores.append(
                Score(
                    mode,
                    showable(shown),
                    errors,
                    error,
                    stages,
                    iterations,
                    probes,
                    share,
                    None,
                    int(is_nan.sum()),
                )
            )
        scores = _with_flicker(pipeline, scores, reference, coverage, following, cached)
        driver = describe_context(pipeline.device.ctx)
        return Comparison(
            scene, particles, driver, showable(reference), coverage, scores, int(no_truth.sum())
        )
