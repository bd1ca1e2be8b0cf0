"""GLSL files made ready to compile: a version line, defines, and `#include`s pasted in once each."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from sandbox.errors import InputError
from sandbox.render import constants
from sandbox.resources import GLSL_DIR

_INCLUDE = re.compile(r'#include "(.+)"')


class ShaderError(InputError):
    """A shader does not compile, or reads a uniform that nothing sets."""


def _shared_constants() -> str:
    numbers = {name: value for name, value in vars(constants).items() if name.isupper()}
    return "".join(f"const {type(value).__name__} {name} = {value!r};\n" for name, value in numbers.items())


class ShaderLibrary:
    """A snapshot of the shader folder, so that a bad edit cannot reach programs compiled later."""

    def __init__(self, directory: Path = GLSL_DIR) -> None:
        paths = sorted(p for p in directory.rglob("*") if p.suffix in (".glsl", ".vert", ".geom", ".frag"))
        self.files: Mapping[str, str] = {
            p.relative_to(directory).as_posix(): p.read_text("utf-8-sig", errors="replace") for p in paths
        } | {"constants.glsl": _shared_constants()}
        self._names = list(self.files)

    def source(self, name: str, defines: Iterable[str] = ()) -> str:
        lines = ["#version 330 core", *(f"#define {define}" for define in sorted(defines))]
        self._paste(name, lines, set())
        return "\n".join(lines) + "\n"

    def name_files(self, log: str) -> str:
        """A driver's log, with the numbers that `#line` gave to files turned back into their names."""

        def named(match: re.Match[str]) -> str:
            number = int(match[2]) - 1
            return f"{match[1]}{self._names[number]}" if 0 <= number < len(self._names) else match[0]

        return re.sub(r"(?m)^((?:ERROR: )?)(\d+)(?=[:(]\d)", named, log)

    def _paste(self, name: str, lines: list[str], seen: set[str]) -> None:
        if name in seen:
            return
        if name not in self.files:
            raise ShaderError(f"shader file {name} is missing")
        seen.add(name)
        file_number = self._names.index(name) + 1
        lines.append(f"#line 1 {file_number}")
        for number, line in enumerate(self.files[name].splitlines(), start=1):
            if include := _INCLUDE.match(line):
                self._paste(include[1], lines, seen)
                lines.append(f"#line {number + 1} {file_number}")
            else:
                lines.append(line)
