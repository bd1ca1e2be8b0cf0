"""Particle files: sequences, and `--particles` input made ready to draw. Single frames are in `frames`."""

import bisect
import contextlib
import itertools
import logging
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sandbox.errors import InputError
from sandbox.formats.cloud import Array, Cloud, Series
from sandbox.host.reading import StrPath, naming
from sandbox.io.frame_names import frame_paths
from sandbox.io.frames import (
    READERS,
    UP_AXES as UP_AXES,
    WRITERS as WRITERS,
    check_choices,
    check_radius,
    cloud_of,
    open_file,
    read_cloud as read_cloud,
    read_particles as read_particles,
    write_particles as write_particles,
)
from sandbox.io.liquid_column import LiquidColumn, with_liquid_count
from sandbox.io.scene_files import build_scene, load_scene
from sandbox.io.selection import ALL_DRAWN
from sandbox.io.staging import Placement, Slab, estimate_radius, stage, thinned
from sandbox.particles import ARRAYS, Particles, channels_of
from sandbox.scene import SMALLEST, Scene
from sandbox.surface import Y_TO_Z

_SURVEYED_FRAMES = 7  # enough to see where a splash reaches without reading the whole sequence
_SURVEYED_PARTICLES = 200_000
_LONGEST_STEP = 0.5  # seconds; times further apart more likely count steps, and nobody would wait for them


@dataclass(frozen=True)
class ParticleSequence:
    """Frames that stay on disk until they are indexed. Indexing a bad file raises `InputError`.

    radius: in the files' units, for every frame.
    obstacles: how many the scene has. Poses saved with another number of them are left out.
    frames: if files hold several, each frame's number in its file. `paths` then repeats that file.
    notes: what was left out or mended in the frames that were looked at on opening.
    step: the mean seconds between frames, if they have times of their own; else None.
    unit: the metres in the files' unit of length, if they name it.
    liquids: the column that tells their liquids apart, if one was named.
    """

    paths: Sequence[Path]
    radius: float
    up: str = "y"
    placement: Placement = field(default_factory=Placement)
    obstacles: int = 0
    frames: Sequence[int] = ()
    select: str | None = None
    slab: Slab | None = None
    notes: Sequence[str] = ()
    _open: dict[Path, Series] = field(default_factory=dict, repr=False, compare=False)  # the last such file
    step: float | None = None
    unit: float = 1.0
    _times: dict[int, float] = field(default_factory=dict, repr=False, compare=False)
    liquids: LiquidColumn | None = None

    def __len__(self) -> int:
        return len(self.paths)

    def __iter__(self) -> Iterator[Particles]:
        return (self[index] for index in range(len(self)))

    def cloud(self, index: int) -> Cloud:
        path, in_sequence = self.paths[index], len(self) > 1
        held = self._open.get(path) or open_file(path, in_sequence)
        if isinstance(held, Series):
            self._open.clear()
            self._open[path] = held
        return cloud_of(
            path, held, self.frames[index] if self.frames else None, self.up, self.select, in_sequence
        )

    def time_of(self, index: int) -> float:
        if index not in self._times:
            self._times[index] = self.cloud(index).time
        return self._times[index]

    def index_at(self, time: float) -> int:
        """The frame that is nearest to this time, of a sequence that has a `step`."""
        last = len(self) - 1
        if time > self.time_of(last) + (self.step or 0) / 2:
            raise InputError(
                f"--time: the frames' own times run from {self.time_of(0):g} to {self.time_of(last):g} s"
            )
        after = min(bisect.bisect_left(range(len(self)), time, key=self.time_of), last)
        return min((max(after - 1, 0), after), key=lambda index: abs(self.time_of(index) - time))

    def ticks_for(self, index: int, fps: float) -> int:
        """How many frames of a clip this one lasts, by the sequence's own times. None is ever skipped."""
        if not self.step or not 1.05 / fps < self.step <= _LONGEST_STEP:
            return 1
        with contextlib.suppress(InputError):  # a bad file is reported when it is shown
            start = self.time_of(index)
            end = self.time_of(index + 1) if index + 1 < len(self) else start + self.step
            return min(max(round(end * fps) - round(start * fps), 1), math.ceil(4 * _LONGEST_STEP * fps))
        return 1

    def to_file(self) -> Array:
        """The 4x4 matrix that takes the scene's coordinates back to the files' own."""
        matrix = np.eye(4)
        matrix[:3] = np.c_[np.eye(3) / self.placement.scale, self.placement.origin]
        return Y_TO_Z @ matrix if self.up == "z" else matrix

    def __getitem__(self, index: int) -> Particles:
        cloud, place, slab = self.cloud(index), self.placement, self.slab
        if self.liquids and len(cloud.position):
            with naming(self.paths[index]):
                cloud = replace(cloud, mixture=self.liquids.mixture(cloud))
        arrays = {name: getattr(cloud, name) for name in ARRAYS}
        if slab:
            arrays |= {name: slab.repeat(values) for name, values in channels_of(cloud).items()}
            arrays["position"] = slab.apply(cloud.position)
        if cloud.poses is None or len(cloud.poses) != self.obstacles:
            arrays["poses"] = arrays["motions"] = None
        moved = {name: place.moved(ARRAYS[name], rows) for name, rows in arrays.items() if rows is not None}
        moved |= place.ripples(cloud)
        with naming(self.paths[index]):
            return Particles(radius=self.radius * place.scale, time=cloud.time, **moved)


def _listed(paths: list[Path], up: str, select: str | None) -> tuple[ParticleSequence, Cloud | None]:
    """Every frame of these files, and the first if it was read. All are opened only if that has several."""
    first = open_file(paths[0], len(paths) > 1)
    if isinstance(first, Cloud):
        cloud = cloud_of(paths[0], first, None, up, select, len(paths) > 1)
        return ParticleSequence(paths, 0.0, up, select=select), cloud
    held = (first, *(open_file(path, True) for path in paths[1:]))
    lengths = [each.length if isinstance(each, Series) else 1 for each in held]
    repeated = [path for path, length in zip(paths, lengths, strict=True) for _ in range(length)]
    frames = [frame for length in lengths for frame in range(length)]
    return ParticleSequence(repeated, 0.0, up, frames=frames, select=select, _open={paths[0]: first}), None


def _surveyed(
    paths: list[Path], radius: float | None, up: str, select: str | None, liquids: LiquidColumn | None
) -> tuple[ParticleSequence, list[Array], int]:
    """With positions from frames spread over it, and the most liquids whose shares one of them has.

    All have one radius: that of the fullest.
    """
    sequence, first = _listed(paths, up, select)
    samples, fullest = [], Cloud(np.empty((0, 3)))
    notes: dict[str, str] = {}
    times, kinds, liquid_count = [], [], 1
    for index in np.unique(np.linspace(0, len(sequence) - 1, _SURVEYED_FRAMES).round().astype(int)):
        cloud = first if first and index == 0 else sequence.cloud(index)
        times.append(cloud.time)
        samples.append(thinned(cloud.position, _SURVEYED_PARTICLES))
        fullest = max(cloud, fullest, key=lambda candidate: len(candidate.position))
        liquid_count = max(liquid_count, 1 if cloud.mixture is None else cloud.mixture.shape[1])
        if liquids and len(cloud.position):
            with naming(sequence.paths[index]):
                kinds.append(np.unique(liquids.read(cloud)))
        for note in (each for each in cloud.notes if not (liquids and ALL_DRAWN in each)):  # one of each kind
            notes.setdefault(re.sub(r"[\d,]+", "", note), f"{sequence.paths[index].name}: {note}")
    is_timed = len(times) > 1 and all(before < after for before, after in itertools.pairwise(times))
    step = (times[-1] - times[0]) / (len(sequence) - 1) if is_timed else None
    radius = radius or fullest.radius or estimate_radius(fullest.position)
    slab = None if fullest.is_ours else Slab.for_frames(samples, radius, len(fullest.position))
    if slab:
        hint = "; if z is upwards in it, give --up z" if slab.axis == 1 and up == "y" else ""
        notes["slab"] = f"{paths[0].name}: is 2D, and is drawn as a slab {slab.layers} particles thick{hint}"
        samples = [thinned(slab.apply(sample), _SURVEYED_PARTICLES) for sample in samples]
    with naming(paths[0]):
        liquids = liquids.with_values_from(np.concatenate(kinds)) if liquids and kinds else None
    found = replace(sequence, radius=radius, slab=slab, step=step, unit=fullest.unit, liquids=liquids)
    return replace(found, notes=tuple(notes.values())), samples, liquid_count


def _with_their_liquids(scene: Scene, sequence: ParticleSequence) -> tuple[Scene, ParticleSequence]:
    """Its notes are then complete, and are logged."""
    if sequence.liquids:
        column, scene = sequence.liquids.placed_in(scene)
        note = f"{sequence.paths[0].name}: {column.described(scene)}"
        sequence = replace(sequence, liquids=column, notes=(*sequence.notes, note))
    for note in sequence.notes:
        logging.getLogger("sandbox").warning(note)
    return scene, sequence


def open_particles(
    source: StrPath,
    scene: StrPath | None = None,
    overrides: Iterable[str] = (),
    radius: float | None = None,
    up: str = "y",
    select: str | None = None,
    liquids: str | None = None,
) -> tuple[Scene, ParticleSequence]:
    """A file, folder or pattern, with the scene to draw it in.

    Given a preset's name or a scene file, the particles stay where they are, in metres. Without one, they are
    moved and scaled, all frames alike, to stand in an invisible tank before a camera that frames them.
    """
    check_radius(radius)
    check_choices(up, select)
    column = None if liquids is None else LiquidColumn.parsed(liquids)
    given = None if scene is None else load_scene(scene, overrides)
    paths = frame_paths(source, READERS)
    sequence, samples, liquid_count = _surveyed(paths, radius, up, select, column)
    if given is not None:
        placed = replace(sequence, obstacles=len(given.obstacle), placement=Placement(scale=sequence.unit))
        return _with_their_liquids(given, placed)
    if not any(map(len, samples)):
        raise InputError(f"{source}: holds no particles" + (f" with {select}" if select else ""))
    placement, tables = stage(samples, radius := sequence.radius)
    if radius * placement.scale < SMALLEST:
        raise InputError(f"{source}: a radius of {radius:g} is too small to see; give a larger --radius")
    tables["name"] = paths[0].stem if len(paths) == 1 else paths[0].resolve().parent.name
    if sequence.liquids:
        tables["material"] = sequence.liquids.first_material()
    staged = build_scene(tables, overrides, source=str(source), folder=Path())
    staged = staged if column else with_liquid_count(staged, liquid_count)
    return _with_their_liquids(staged, replace(sequence, placement=placement))
