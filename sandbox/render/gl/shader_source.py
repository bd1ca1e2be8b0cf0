"""GLSL files made ready to compile: a version line, defines, a look's constants, and each `#include` once."""

import contextlib
import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path

from sandbox.errors import InputError
from sandbox.host.reading import wide_encoding
from sandbox.host.resources import GLSL_DIR
from sandbox.render import constants
from sandbox.render.gl.name_clashes import clashes
from sandbox.render.look import Look

_INCLUDE = re.compile(r'\s*#include "([^"]+)"')
# Mesa leaves the file's number out of most errors, so that of a user's file is in its lines' numbers too.
_USERS_LINES = 100_000


class ShaderError(InputError):
    """A shader does not compile, or reads a uniform that nothing sets."""


def _as_constants(values: Mapping[str, float]) -> list[str]:
    return [f"const {type(value).__name__} {name} = {str(value).lower()};" for name, value in values.items()]


def _text_of(path: Path) -> str:
    data = path.read_bytes()
    text = data.decode(wide_encoding(data) or "utf-8-sig", errors="replace").removeprefix("\ufeff")
    return text if text.isascii() else text.encode("ascii", "replace").decode()  # drivers refuse the rest


class ShaderLibrary:
    """A snapshot of the shader folder, so that a bad edit cannot reach programs compiled later.

    A user's file is named by its whole path, and joins the snapshot when it is first used.
    """

    def __init__(self, directory: Path = GLSL_DIR) -> None:
        paths = sorted(p for p in directory.rglob("*") if p.suffix in (".glsl", ".vert", ".geom", ".frag"))
        self.files = {p.relative_to(directory).as_posix(): _text_of(p) for p in paths}
        shared = {name: value for name, value in vars(constants).items() if name.isupper()}
        self.files["constants.glsl"] = "\n".join(_as_constants(shared))
        self.users_files: list[Path] = []  # that have been asked for, whether or not they were there

    def source(self, name: str, defines: Collection[str] = ()) -> str:
        lines = ["#version 330 core", *(f"#define {define}" for define in sorted(defines))]
        look = next((look for look in Look if look.name in defines), Look.FULL)
        lines += _as_constants({f"LOOK_{name.upper()}": v for name, v in look.rays._asdict().items()})
        if not self._has(name):
            raise ShaderError(f"shader file {name} is missing")
        self._paste(name, lines, set(), theirs := set[int]())
        ours = "\n".join(line for number, line in enumerate(lines) if number not in theirs) if theirs else ""
        if theirs and (clash := clashes(ours, "\n".join(lines[number] for number in sorted(theirs)))):
            lines = [clash.sub(r"users_\g<0>", line) if n in theirs else line for n, line in enumerate(lines)]
        return "\n".join(lines) + "\n"

    def name_files(self, log: str) -> str:
        """A driver's log, with each place as FILE:LINE. NVIDIA writes 3(14), and the others 3:14."""
        names = list(self.files)

        def named(match: re.Match[str]) -> str:
            users_file, line = divmod(int(match[3] or match[4]), _USERS_LINES)
            number = (users_file or int(match[2])) - 1
            return f"{match[1]}{names[number]}:{line}" if 0 <= number < len(names) else match[0]

        return re.sub(r"(?m)^((?:ERROR: )?)(\d+)(?::(\d+)|\((\d+)\) ?)", named, log)

    def _has(self, name: str) -> bool:
        if name not in self.files and (path := Path(name)).is_absolute():
            self.users_files += [path] * (path not in self.users_files)
            with contextlib.suppress(OSError):
                self.files[name] = _text_of(path)
        return name in self.files

    def _included(self, wanted: str, by: str, line: int) -> str:
        """One of ours; or else one beside the user's file that asks for it."""
        if self._has(wanted):
            return wanted
        if self._has(beside := Path(os.path.normpath(Path(by).parent / wanted)).as_posix()):
            return beside
        raise ShaderError(f"{by}:{line}: shader file {wanted} is missing")

    def _paste(self, name: str, lines: list[str], seen: set[str], theirs: set[int]) -> None:
        """`theirs` gathers the places in `lines` that come from a user's files."""
        if name in seen:
            return
        seen.add(name)
        file_number = list(self.files).index(name) + 1
        start = _USERS_LINES * file_number * os.path.isabs(name)
        follows_on = False
        for number, line in enumerate(self.files[name].splitlines(), start=1):
            if include := _INCLUDE.match(line):
                self._paste(self._included(include[1], name, number), lines, seen, theirs)
            else:
                if not follows_on:  # and no sooner: NVIDIA refuses a source that ends with `#line`
                    lines.append(f"#line {start + number} {file_number}")
                lines.append("" if line.startswith("#version") else line)  # ours comes first
                if start:
                    theirs.add(len(lines) - 1)
            follows_on = not include
