"""The reference picture of a frame, and a cache of those, since it is the slowest to draw."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sandbox import metrics
from sandbox.host import cache
from sandbox.host.resources import GLSL_DIR, PACKAGE_DIR, PRESET_DIR
from sandbox.modes import Mode
from sandbox.particles import FloatArray, Particles
from sandbox.render.gl.context import describe_context
from sandbox.render.pipeline import Pipeline
from sandbox.render.renderer import TRACED_SAMPLES
from sandbox.render.stage.models import file_versions

REFERENCE = Mode("traced")


class Reference(NamedTuple):
    picture: metrics.Picture
    coverage: FloatArray
    is_nan: NDArray[np.bool_]


def fingerprint(particles: Particles) -> str:
    """The same on any computer for the same frame."""
    digest = hashlib.sha256()
    for name, value in sorted(vars(particles).items()):
        if name != "bounds" and np.size(value):
            digest.update(f"{name}{np.shape(value)}".encode() + np.asarray(value, "<f4").tobytes())
    return digest.hexdigest()[:16]


def _file_for(pipeline: Pipeline) -> Path:
    """Its name stands for everything that the picture depends on."""
    scene, sky = pipeline.frame.scene, Path(pipeline.frame.scene.environment.map or "")
    return cache.entry(
        "references",
        scene.model_dump_json(),
        file_versions(scene),
        (sky.stat().st_mtime_ns, sky.stat().st_size) if sky.is_file() else None,
        pipeline.view.camera.model_dump_json(),
        pipeline.view.size,
        fingerprint(pipeline.frame.particles),
        describe_context(pipeline.device.ctx),
        cache.version_of(PACKAGE_DIR, "**/*.py"),
        cache.version_of(GLSL_DIR, "**/*"),
        cache.version_of(PRESET_DIR, "maps/*"),
    )


def reference_of(pipeline: Pipeline, cached: bool = False) -> Reference:
    path = _file_for(pipeline) if cached else None
    if path and len(found := cache.recall(path) or ()) == len(Reference._fields):
        return Reference(*found)
    pane = pipeline.draw(REFERENCE, TRACED_SAMPLES)
    radiance = pipeline.read_radiance(pane)
    made = Reference(
        pipeline.read_picture(pane), metrics.scored_coverage(radiance), metrics.nan_pixels(radiance)
    )
    if path:
        cache.keep(path, made, compressed=True)
    return made
