"""VTK's lists of other files: the pieces of one frame (.pvtu, .pvtp), and the frames of a run (.pvd)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from sandbox.errors import InputError
from sandbox.formats import vtk, vtu
from sandbox.formats.cloud import Cloud, Series, joined, series
from sandbox.host.reading import check_file, naming, refusing

_PIECES: dict[str, Callable[[Path], Cloud]] = {".vtu": vtu.read, ".vtp": vtu.read, ".vtk": vtk.read}


def _read_listed(folder: Path, name: str, readers: Mapping[str, Callable[[Path], Cloud]]) -> Cloud:
    path = folder / name.replace("\\", "/")
    with naming(name or "a file with no name"):
        if path.suffix.lower() not in readers:
            raise InputError(f"is not one of {', '.join(readers)}")
        check_file(path)
        return readers[path.suffix.lower()](path)


def read_pieces(path: Path) -> Cloud:
    names = dict.fromkeys(piece.get("Source", "") for piece in vtu.listed(path, "Piece"))
    if not names:
        raise InputError("lists no pieces")
    return joined(_read_listed(path.parent, name, _PIECES) for name in names)


def read_collection(path: Path) -> Cloud | Series:
    """Files of one time are one frame, and their number among those is the attribute `part`."""
    by_time: dict[float, dict[str, None]] = {}
    for entry in vtu.listed(path, "DataSet"):
        why = f"is damaged: the timestep {(stated := entry.get('timestep') or '0')[:40]!r} is not a number"
        with refusing(why, ValueError):
            if not math.isfinite(time := float(stated)):
                raise InputError(why)
        by_time.setdefault(time, {})[entry.get("file", "")] = None
    times, readers = sorted(by_time), _PIECES | dict.fromkeys((".pvtu", ".pvtp"), read_pieces)

    def frame(index: int) -> Cloud:
        parts = (_read_listed(path.parent, name, readers) for name in by_time[times[index]])
        numbered = (part.labelled("part", number) for number, part in enumerate(parts))
        return replace(joined(numbered), time=times[index] - min(times[0], 0))

    return series(len(times), frame)
