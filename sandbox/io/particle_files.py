"""Particle files: sequences, and `--particles` input made ready to draw. Single frames are in `frames`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sandbox.errors import InputError
from sandbox.io.formats.cloud import Array, Cloud
from sandbox.io.frame_names import frame_paths
from sandbox.io.frames import (
    READERS,
    UP_AXES,
    WRITERS,
    check_radius,
    read_cloud,
    read_particles,
    write_particles,
)
from sandbox.io.reading import StrPath, naming
from sandbox.io.scene_files import build_scene, load_scene
from sandbox.io.staging import Placement, estimate_radius, stage, thinned
from sandbox.particles import Particles
from sandbox.scene import SMALLEST, Scene

__all__ = [
    "READERS",
    "UP_AXES",
    "WRITERS",
    "ParticleSequence",
    "open_particles",
    "read_particles",
    "write_particles",
]

_SURVEYED_FRAMES = 7  # enough to see where a splash reaches without reading the whole sequence
_SURVEYED_PARTICLES = 200_000


@dataclass(frozen=True)
class ParticleSequence:
    """Frames that stay on disk until they are indexed. Indexing a bad file raises `InputError`.

    radius: in the files' units, for every frame.
    obstacles: how many the scene has. Poses saved with another number of them are left out.
    """

    paths: Sequence[Path]
    radius: float
    up: str = "y"
    placement: Placement = field(default_factory=Placement)
    obstacles: int = 0

    def __len__(self) -> int:
        return len(self.paths)

    def __iter__(self) -> Iterator[Particles]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> Particles:
        cloud, place = read_cloud(self.paths[index], self.up, len(self) > 1), self.placement
        foam = cloud.foam
        with naming(self.paths[index]):
            return Particles(
                place.apply(cloud.position),
                self.radius * place.scale,
                None if cloud.velocity is None else cloud.velocity.astype(np.float64) * place.scale,
                poses=cloud.poses if cloud.poses is not None and len(cloud.poses) == self.obstacles else None,
                foam=None if foam is None else np.column_stack([place.apply(foam[:, :3]), foam[:, 3]]),
                time=cloud.time,
                dye=None if cloud.dye is None else cloud.dye / place.scale,
                foam_motion=None
                if cloud.foam_motion is None
                else cloud.foam_motion * (*[place.scale] * 3, 1),
                **place.ripples(cloud),
            )


def _survey(paths: Sequence[Path], radius: float | None, up: str) -> tuple[list[Array], float]:
    """Positions from frames spread over the sequence, and one radius for all: that of the fullest."""
    samples, fullest = [], Cloud(np.empty((0, 3)))
    for index in np.unique(np.linspace(0, len(paths) - 1, _SURVEYED_FRAMES).round().astype(int)):
        cloud = read_cloud(paths[index], up, len(paths) > 1)
        samples.append(thinned(cloud.position, _SURVEYED_PARTICLES))
        fullest = max(cloud, fullest, key=lambda candidate: len(candidate.position))
    return samples, radius or fullest.radius or estimate_radius(fullest.position)


def open_particles(
    source: StrPath,
    scene: StrPath | None = None,
    overrides: Iterable[str] = (),
    radius: float | None = None,
    up: str = "y",
) -> tuple[Scene, ParticleSequence]:
    """A file, folder or pattern, with the scene to draw it in.

    Given a preset's name or a scene file, the particles stay where they are. Without one, they are moved and
    scaled, all frames alike, to stand on the floor in an invisible tank before a camera that frames them.
    """
    check_radius(radius)
    given = None if scene is None else load_scene(scene, overrides)
    paths = frame_paths(source, READERS)
    samples, radius = _survey(paths, radius, up)
    if given is not None:
        return given, ParticleSequence(paths, radius, up, obstacles=len(given.obstacle))
    if not any(map(len, samples)):
        raise InputError(f"{source}: holds no particles")
    placement, tables = stage(samples, radius)
    if radius * placement.scale < SMALLEST:
        raise InputError(f"{source}: a radius of {radius:g} is too small to see; give a larger --radius")
    tables["name"] = paths[0].stem if len(paths) == 1 else paths[0].resolve().parent.name
    staged = build_scene(tables, overrides, source=str(source), folder=Path())
    return staged, ParticleSequence(paths, radius, up, placement)
