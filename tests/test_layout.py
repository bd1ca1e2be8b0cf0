"""The rules of docs/architecture.md that imports can show."""

import ast
import graphlib
import re

import pytest
from support import ROOT


def imports_of(path):
    """Even those inside functions, and those for type checkers alone."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from (name if name in FILES else node.module for name in names)


FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "sandbox").rglob("*.py")
}
IMPORTS = {name: set(imports_of(path)) for name, path in FILES.items()}


def importers(target):
    def is_within(name):
        return f"{name}.".startswith(f"{target}.")

    return {name for name, found in IMPORTS.items() if any(map(is_within, found)) and not is_within(name)}


def files_with(pattern):
    return {name for name, path in FILES.items() if re.search(pattern, path.read_text("utf-8"))}


def test_no_modules_import_each_other_in_a_circle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) >= FILES.keys()


def test_no_packages_import_each_other_in_a_circle():
    def top(name):
        return name.split(".")[1]

    packages = {top(name): set() for name in FILES if "." in name}
    for name in FILES.keys() - {"sandbox"}:
        used = {top(each) for each in IMPORTS[name] if each.startswith("sandbox.")}
        packages[top(name)] |= used - {top(name)}
    assert set(graphlib.TopologicalSorter(packages).static_order()) == packages.keys()


@pytest.mark.parametrize(
    ("package", "foreign"),
    [
        ("sandbox.sim", ["sandbox.render", "sandbox.app", "moderngl"]),
        ("sandbox.render", ["sandbox.sim", "sandbox.app", "taichi"]),
        ("sandbox.backends", ["sandbox.sim", "sandbox.render", "sandbox.app", "taichi", "moderngl"]),
        ("sandbox.methods", ["sandbox.render", "moderngl"]),
    ],
)
def test_the_parts_meet_only_in_plain_data(package, foreign):
    assert not [name for target in foreign for name in importers(target) if name.startswith(package)]
    assert not [name for name, found in IMPORTS.items() if name.startswith(package) and "sandbox" in found]


def test_only_the_pipeline_knows_of_the_software_paths():
    assert importers("sandbox.render.software") == {"sandbox.render.pipeline"}


def test_nothing_imports_a_module_by_its_old_path():
    ours = {name for found in IMPORTS.values() for name in found if name.startswith("sandbox.")}
    assert ours <= FILES.keys()


def test_the_backends_are_used_only_through_their_face():
    """The watchdog is part of that."""
    inner = {name for name in FILES if name.startswith("sandbox.backends.")} - {"sandbox.backends.watchdog"}
    words = "|".join(name.rpartition(".")[2] for name in inner)
    outside = {name for name in FILES if not name.startswith("sandbox.backends")}
    assert {name for name in outside if IMPORTS[name] & inner} == set()
    assert files_with(rf"\bbackends\.({words})\b") & outside <= {"sandbox.moved"}


def test_only_the_cache_names_files_in_its_folder():
    """The window's layout is there too, but it is the user's choice, and depends on nothing."""
    assert files_with(r"(?<!def )cache_folder\(") == {"sandbox.host.cache", "sandbox.app.layout_file"}


def test_one_file_reaches_past_taichis_public_interface():
    private = r"\b(ti|taichi)\.(_|lang\b|types\.\w+_type\b)|_is_taichi|\._primal|\.arr\b"
    assert files_with(private) == {"sandbox.sim.runtime.internals"}
