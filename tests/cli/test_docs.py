"""The examples and tables in docs/ are true."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from support import ROOT

from sandbox import limits, load_scene, read_particles
from sandbox.cli import COMMANDS, build_parser
from sandbox.io.particle_files import READERS
from sandbox.io.scene_errors import tables_of
from sandbox.io.scene_files import preset_names
from sandbox.scene import Scene

# Later options win, so these shrink an example and leave the rest of it as written.
COARSE = "--backend cpu --set solver.cell_size=0.1"
SHRINK = {
    "render": f"{COARSE} --size 48x32 --samples 1",
    "simulate": f"{COARSE} --duration 0.05",
    "compare": f"{COARSE} --size 48x32",
    "bench": f"{COARSE} --size 48x32 --duration 0.05",
}


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def blocks(name, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", page(name), re.M | re.S)
    assert found
    return found


def test_the_readmes_commands(run, drop):
    drop.rename("frames")
    for line in blocks("../README.md", "sh")[1].splitlines():
        _, command, *words = shlex.split(line)
        short = "--duration 0.1" if "--duration" in words else ""
        run(f"{command} {shlex.join(words)} {short} {SHRINK[command]}")
        assert Path(words[words.index("-o") + 1]).exists()


def test_every_link_leads_somewhere():
    for document in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", document.read_text("utf-8")):
            assert (document.parent / target).exists(), (document.name, target)


def test_the_gallery_shows_every_preset():
    for name in preset_names():
        assert f"`{name}`: {load_scene(name).description}" in page("gallery.md")


@pytest.mark.parametrize(
    "block", blocks("commands.md", "sh") + blocks("scenes.md", "sh"), ids=lambda b: b[15:45]
)
def test_commands(run, block):
    for line in block.splitlines():
        program, command, *words = shlex.split(line)
        assert program == "liquid-sandbox"
        if command not in COMMANDS:  # the window, which has its own tests
            load_scene(build_parser("play").parse([command, *words]).scene)
            continue
        short = "--duration 0.1" if "--duration" in words else "--time 0" if ".png" in line else ""
        run(f"{command} {shlex.join(words)} {short} {SHRINK[command]}")
        assert Path(words[words.index("-o" if "-o" in words else "--json") + 1]).exists()


def test_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks("python.md", "python")), {})
    assert load_scene("saved.toml").resume == tmp_path / "saved.npz"
    assert Path("clip.mp4").exists()


def test_the_scene_and_the_table(tmp_path):
    (tmp_path / "a.toml").write_text(blocks("scenes.md", "toml")[0])
    (tmp_path / "a.csv").write_text(blocks("files.md", "csv")[0])
    assert load_scene(tmp_path / "a.toml").obstacle[0].density == 500
    assert read_particles(tmp_path / "a.csv").position[0].tolist() == [0.5, 0.25, 1]


def test_every_scene_key_is_listed_with_its_default():
    text = page("scenes.md")
    for section in Scene.model_fields:
        for table in tables_of(section):
            for key, field in table.model_fields.items():
                assert f"`{section}.{key}`" in text or f"`{key}`" in text
                if stated := re.search(rf"^\| `{section}\.{key}` \| `(.*?)` \|", text, re.M):
                    value = tomllib.loads(f"value = {stated[1]}")["value"]
                    assert (tuple(value) if isinstance(value, list) else value) == field.default, key


def test_every_option_format_and_limit_is_listed():
    for command in COMMANDS:
        for option in set(build_parser(command).options()) - {"-h", "--help", "--output"}:
            assert option in page("commands.md")
    for suffix in READERS:
        assert f"`{suffix}`" in page("files.md")
    for name, value in vars(limits).items():
        assert not name.startswith("MAX_") or f"| {value:,} |" in page("files.md")
