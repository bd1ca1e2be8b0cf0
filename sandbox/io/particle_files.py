"""Particles from and to files: single frames, sequences, and `--particles` input made ready to draw."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from sandbox.errors import InputError, suggest
from sandbox.io.atomic import atomic_write
from sandbox.io.formats import arrays, bgeo, ply, table, vtk, vtu, xyz
from sandbox.io.formats.cloud import Array, Cloud
from sandbox.io.frame_names import format_suffix, frame_paths
from sandbox.io.reading import StrPath, check_file, naming
from sandbox.io.scene_files import build_scene, load_scene
from sandbox.io.staging import Placement, estimate_radius, stage, thinned
from sandbox.particles import Particles
from sandbox.scene import SMALLEST, Scene

READERS: dict[str, Callable[[Path], Cloud]] = {
    ".vtk": vtk.read,
    ".vtu": vtu.read,
    ".vtp": vtu.read,
    ".bgeo": bgeo.read,
    ".bhclassic": bgeo.read,
    ".ply": ply.read,
    ".xyz": xyz.read,
    ".csv": table.read,
    ".tsv": table.read,
    ".txt": table.read,
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
}
WRITERS: dict[str, Callable[[BinaryIO, Particles], None]] = {
    ".npz": arrays.write_npz,
    ".vtk": vtk.write,
    ".ply": ply.write,
}
UP_AXES = ("y", "z")
_SURVEYED_FRAMES = 7  # enough to see where a splash reaches without reading the whole sequence
_SURVEYED_PARTICLES = 200_000


def _z_to_y(rows: Array | None) -> Array | None:
    """A quarter turn about x. Swapping two axes would mirror the data."""
    if rows is None:
        return None
    return np.column_stack([rows[:, 0], rows[:, 2], -rows[:, 1].astype(np.float64), rows[:, 3:]])


def _read_cloud(path: Path, up: str, in_sequence: bool = False) -> Cloud:
    if up not in UP_AXES:
        raise InputError(f"up: unknown axis '{up}'; {suggest(up, UP_AXES)}")
    with naming(path):
        check_file(path)
        suffix = format_suffix(path)
        if suffix == ".sc":
            raise InputError("is compressed with Blosc; in Houdini, save it as .bhclassic")
        if suffix not in READERS:
            raise InputError(f"unknown particle format '{suffix}'; {suggest(suffix, READERS)}")
        # Raw triples have no header, so a frame from before the liquid appears has no bytes.
        if not path.stat().st_size and not (in_sequence and suffix == ".xyz"):
            raise InputError("is empty")
        with np.errstate(invalid="ignore"):  # a damaged file's signalling NaNs are reported as NaNs
            cloud = READERS[suffix](path)
    if up == "y":
        return cloud
    turned = {name: _z_to_y(getattr(cloud, name)) for name in ("position", "velocity", "foam")}
    return replace(cloud, poses=None, **turned)  # type: ignore[arg-type]


def _check_radius(radius: float | None) -> None:
    if radius is not None and not (math.isfinite(radius) and radius > 0):
        raise InputError(f"radius must be a positive number, not {radius}")


def read_particles(path: StrPath, radius: float | None = None, up: str = "y") -> Particles:
    """One frame, in the file's own units and place.

    Without `radius`, the file's is used, or else one estimated from the spacing. `up="z"` turns z-up data.
    """
    _check_radius(radius)
    cloud = _read_cloud(Path(path), up)
    radius = radius or cloud.radius or estimate_radius(cloud.position)
    return Particles(
        cloud.position, radius, cloud.velocity, poses=cloud.poses, foam=cloud.foam, time=cloud.time
    )


def write_particles(path: StrPath, particles: Particles) -> None:
    """Write .npz, .vtk or .ply. All keep position, velocity, radius and time; .npz also poses and foam."""
    suffix = Path(path).suffix.lower()
    if suffix not in WRITERS:
        raise InputError(f"{path}: cannot write particles as '{suffix}'; {suggest(suffix, WRITERS)}")
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        WRITERS[suffix](file, particles)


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
        cloud, place = _read_cloud(self.paths[index], self.up, len(self) > 1), self.placement
        foam = cloud.foam
        with naming(self.paths[index]):
            return Particles(
                place.apply(cloud.position),
                self.radius * place.scale,
                None if cloud.velocity is None else cloud.velocity.astype(np.float64) * place.scale,
                poses=cloud.poses if cloud.poses is not None and len(cloud.poses) == self.obstacles else None,
                foam=None if foam is None else np.column_stack([place.apply(foam[:, :3]), foam[:, 3]]),
                time=cloud.time,
            )


def _survey(paths: Sequence[Path], radius: float | None, up: str) -> tuple[list[Array], float]:
    """Positions from frames spread over the sequence, and one radius for all: that of the fullest."""
    samples, fullest = [], Cloud(np.empty((0, 3)))
    for index in np.unique(np.linspace(0, len(paths) - 1, _SURVEYED_FRAMES).round().astype(int)):
        cloud = _read_cloud(paths[index], up, len(paths) > 1)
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
    _check_radius(radius)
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
