"""The rules of docs/architecture.md that imports can show."""

import ast
import graphlib

import pytest
from support import ROOT


def imports_of(path):
    """Even those inside functions; but not those for type checkers alone."""
    tree = ast.parse(path.read_text("utf-8"))
    tree.body = [
        node for node in tree.body if "TYPE_CHECKING" not in ast.dump(getattr(node, "test", ast.Pass()))
    ]
    for node in ast.walk(tree):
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


def test_no_modules_import_each_other_in_a_circle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) >= FILES.keys()


def test_no_packages_import_each_other_in_a_circle():
    def top(name):
        return name.split(".")[1]

    packages = {top(name): set() for name in FILES if "." in name}
    for name in FILES.keys() - {"sandbox"}:
        packages[top(name)] |= {top(each) for each in IMPORTS[name] if each.startswith("sandbox.")} - {
            top(name)
        }
    assert set(graphlib.TopologicalSorter(packages).static_order()) == packages.keys()


@pytest.mark.parametrize(
    ("package", "foreign"),
    [
        ("sandbox.sim", ["sandbox.render", "sandbox.app", "moderngl"]),
        ("sandbox.render", ["sandbox.sim", "sandbox.app", "taichi"]),
        ("sandbox.methods", ["sandbox.render", "moderngl"]),
    ],
)
def test_the_parts_meet_only_in_plain_data(package, foreign):
    assert not [name for target in foreign for name in importers(target) if name.startswith(package)]
    assert not [name for name, found in IMPORTS.items() if name.startswith(package) and "sandbox" in found]


def test_only_the_pipeline_knows_of_the_software_paths():
    assert importers("sandbox.render.software") == {"sandbox.render.pipeline"}
