"""A second run takes its kernels from the cache untranslated, for as long as they are the same kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import sandbox

# Seeds a box, and prints how many loops were translated, and a sum of the positions.
SEEDING = """
from sandbox.scene import LiquidBox, Scene
from sandbox import Simulation
from taichi.lang.ast.ast_transformer import ASTTransformer
loops, build = [], ASTTransformer.build_For
ASTTransformer.build_For = staticmethod(lambda *args: loops.append(1) or build(*args))
frame = Simulation(Scene(liquid=(LiquidBox(max=(0.4, 0.4, 0.4)),)), "cpu", "low").particles()
print(len(loops), len(frame) and float((frame.position.astype(float) ** 2).sum()))
"""


def test_cached_kernels_are_not_translated_unless_edited_or_damaged(tmp_path):
    copy = shutil.copytree(Path(sandbox.__file__).parent, tmp_path / "sandbox")
    settings = {"TI_OFFLINE_CACHE": "1", "TI_OFFLINE_CACHE_FILE_PATH": str(tmp_path / "kernels")}

    def run():
        child = subprocess.run(
            [sys.executable, "-W", "error::UserWarning", "-c", SEEDING],
            cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True,
        )  # fmt: skip
        assert child.returncode == 0, child.stderr
        return tuple(map(float, child.stdout.split()[-2:]))

    loops, total = run()
    assert loops > 0 and total > 0
    assert run() == (0, total)

    for file in (tmp_path / "kernels").rglob("*.tic"):
        file.write_bytes(file.read_bytes()[:-100] + bytes(100))
    assert run() == (loops, total)

    helpers = copy / "sim" / "runtime" / "kernels.py"  # not the file of any kernel that seeds
    helpers.write_text(helpers.read_text().replace("0x9E3779B1", "0x9E3779B3"))
    again, moved = run()
    assert again == loops and moved != total
