"""Compile every shader with Khronos's glslangValidator, which is stricter than Mesa.

Each is compiled plain, and once with each switch that its `#if` lines test; then with glass or several
liquids, and with what changes their code.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from sandbox.render.gl.shader_source import ShaderLibrary

SWITCH = re.compile(r"(?:#ifdef |#ifndef |defined\()(\w+)")
WITH_GLASS = ("MESHES", "WALLS_APART", "WALLS_SPLATS", "INSPECT", "DYE", "FROSTED")
SEVERAL, WITH_SEVERAL = ("LIQUIDS", "PHASES"), ("METALLIC", "CLOUDY", "GLASS", "DYE")


def main() -> int:
    validator = shutil.which("glslangValidator")
    if validator is None:
        print("glslangValidator is not installed (Debian: glslang-tools)", file=sys.stderr)
        return 2
    library, checked, failed = ShaderLibrary(), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        for name in (name for name in library.files if not name.endswith(".glsl")):
            source = library.source(name)
            switches = set(SWITCH.findall(source)) - set(re.findall(r"#define (\w+)", source))
            variants = [(), *((switch,) for switch in sorted(switches))]
            variants += [("GLASS", other) for other in WITH_GLASS if {"GLASS", other} <= switches]
            variants += [(*SEVERAL, other) for other in WITH_SEVERAL if {"LIQUIDS", other} <= switches]
            paths = [Path(folder, "-".join((*defines, Path(name).name))) for defines in variants]
            for path, defines in zip(paths, variants, strict=True):
                path.write_text(library.source(name, defines), encoding="utf-8")
            # In one run, since starting takes longer than a shader does.
            result = subprocess.run(
                [validator, *map(str, paths)], capture_output=True, text=True, check=False
            )
            checked += len(paths)
            if result.returncode or "WARNING" in result.stdout:
                failed += 1
                print(name, library.name_files(result.stdout), sep="\n")
    print(f"{checked} shader variants checked, {failed} files rejected")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
