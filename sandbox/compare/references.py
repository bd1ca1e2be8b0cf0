"""The reference picture of a frame, and a cache of those, since it is the slowest to draw."""

import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sandbox import metrics
from sandbox.host.ready import keep, recall
from sandbox.host.resources import GLSL_DIR, PRESET_DIR, cache_folder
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


@functools.cache
def _renderer_version() -> str:
    package = Path(__file__).resolve().parent.parent
    files = [*package.rglob("*.py"), *GLSL_DIR.rglob("*.*"), *PRESET_DIR.glob("maps/*")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()


def _file_for(pipeline: Pipeline) -> Path:
    """Its name stands for everything that the picture depends on."""
    scene, sky = pipeline.frame.scene, Path(pipeline.frame.scene.environment.map or "")
    parts = (
        scene.model_dump_json(),
        file_versions(scene),
        (sky.stat().st_mtime_ns, sky.stat().st_size) if sky.is_file() else None,
        pipeline.view.camera.model_dump_json(),
        pipeline.view.size,
        fingerprint(pipeline.frame.particles),
        describe_context(pipeline.device.ctx),
        _renderer_version(),
    )
    return cache_folder() / "references" / f"{hashlib.sha256(repr(parts).encode()).hexdigest()[:32]}.npz"


def reference_of(pipeline: Pipeline, cached: bool = False) -> Reference:
    path = _file_for(pipeline) if cached else None
    if path and len(found := recall(path) or ()) == len(Reference._fields):
        return Reference(*found)
    pane = pipeline.draw(REFERENCE, TRACED_SAMPLES)
    radiance = pipeline.read_radiance(pane)
    made = Reference(
        pipeline.read_picture(pane), metrics.scored_coverage(radiance), metrics.nan_pixels(radiance)
    )
    if path:
        keep(path, made, compressed=True)
    return made
