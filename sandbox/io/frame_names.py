"""Which files a folder or a pattern means, and in what order."""

import glob
import os
import re
from collections import Counter
from collections.abc import Collection
from decimal import Decimal
from pathlib import Path

from sandbox.errors import InputError
from sandbox.host.reading import StrPath

# printf's mark for a number. With no zero to pad it, a d that starts a word is text: 100%done.
PRINTF_MARK = r"%(?:0[0-9]{0,2}d|[0-9]?d(?![a-zà-ÿ]))"
# How other programs write a frame's number in a name: printf, Blender, Houdini and splashsurf. The second
# takes more for a mark, and is tried if the first finds no file.
_NUMBER_MARKS = [re.compile(rf"{printf}|#+|\$F\d*|\{{\}}") for printf in (PRINTF_MARK, r"%\d*d")]
_OFTEN_LOGS = (".dat", ".asc", ".tec", ".dump")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".lammpstrj", ".extxyz", *_OFTEN_LOGS)
_DIGITS = re.compile(r"([0-9]+)")
_DECIMALS = re.compile(r"([0-9]+(?:\.[0-9]+)?)")


def format_suffix(path: Path) -> str:
    """In lower case, and without the .gz of a format that may be gzipped."""
    name = path.name.lower()
    packed = Path(name.removesuffix(".gz")).suffix
    if name.startswith("dump.") and not re.search(
        r"\.(p?vt[a-z]|pvd|bgeo|bhclassic|ply|np[yz]|xyz|bin|h5\w*|hdf5?|vtkhdf|xd?mf)\b", name
    ):
        return packed if packed in TABLE_SUFFIXES else ".dump"  # LAMMPS's habit: dump.melt, dump.1000
    return (
        packed
        if packed in (*TABLE_SUFFIXES, ".xyz", ".bgeo", ".bhclassic", ".vtk", ".vtu", ".vtp", ".ply")
        else Path(name).suffix
    )


def _preferred(files: list[Path]) -> list[Path]:
    """A file that lists others stands for them, and a stray .dat file is no part of other frames' series."""
    for suffixes in ((".pvd",), (".pvtu", ".pvtp"), (".xdmf", ".xmf")):
        if lists := [file for file in files if format_suffix(file) in suffixes]:
            return lists
    usual = [file for file in files if format_suffix(file) not in _OFTEN_LOGS]
    return usual if any(_DIGITS.search(file.stem) for file in usual) else files


def natural_order(paths: list[Path]) -> list[Path]:
    """Frame 2 before frame 10, and t0.25 before t0.5."""
    # A time is printed without a closing zero, so the .10 in Houdini's "fluid_v1.10" counts frames.
    counts_frames = any(re.search(r"[0-9]\.[0-9]+0(?![0-9])", path.name) for path in paths)
    numbers = _DIGITS if counts_frames else _DECIMALS

    def key(path: Path) -> tuple[list[Decimal | str], Path]:
        parts = numbers.split(str(path).lower())
        return [Decimal(part) if index % 2 else part for index, part in enumerate(parts)], path

    return sorted(paths, key=key)


def _matches(pattern: Path) -> list[Path]:
    """Only the part of the pattern that does not exist is special, so a folder may be named 'run [2]'."""
    root = next(parent for parent in pattern.parents if os.path.isdir(parent))
    rest = str(pattern.relative_to(root))
    for mark in _NUMBER_MARKS:
        found = glob.glob(mark.sub("*", rest), root_dir=root)
        if mark.search(rest) and not re.search(r"[*?\[]", rest):
            numbered = "[0-9]+".join(map(re.escape, mark.split(rest)))
            found = [name for name in found if re.fullmatch(numbered, name)]
        if found:
            break
    return [root / name for name in found]


def _one_series(folder: Path, files: list[Path]) -> list[Path]:
    """A solver's output folder often holds a log, or the frames of a second fluid or of rigid bodies."""
    numbered = [file for file in files if _DIGITS.search(file.stem) or file.suffix[1:].isdigit()]
    # The last number is the frame's, so "fluid_1_*" and "fluid_2_*" are two series.
    series = Counter(re.sub(r"[0-9]+(\.[0-9]+)?(?=[^0-9]*$)", "*", file.name) for file in numbered)
    if all(count == 1 for count in series.values()):
        return numbered or files
    stems = {Path(name).stem.lower() for name in series}
    if len(stems) > 1 or len({re.sub(r"\.[A-Za-z]\w*$", "", file.name) for file in numbered}) < len(numbered):
        choices = " or ".join(f"'{folder / name}'" for name, _ in series.most_common(3))
        raise InputError(f"{folder}: holds more than one sequence; choose with a pattern such as {choices}")
    return numbered


def frame_paths(source: StrPath, suffixes: Collection[str]) -> list[Path]:
    """One file, or the particle files in a folder or matching a pattern, in natural order."""
    path = Path(os.path.expanduser(source))
    is_folder = os.path.isdir(path)
    if os.path.exists(path) and not is_folder:
        return [path]
    found = list(path.glob("[!.]*")) if is_folder else _matches(path)
    files = natural_order(_preferred([f for f in found if format_suffix(f) in suffixes and f.is_file()]))
    if not files:
        if is_folder or found:
            raise InputError(f"{source}: has no particle files ({', '.join(suffixes)})")
        raise InputError(f"{source}: no such file or folder, and no file matches it as a pattern")
    return _one_series(path, files) if is_folder else files
