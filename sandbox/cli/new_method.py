"""Write a small method of your own, to edit and to load with --method."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from sandbox.errors import InputError
from sandbox.host.resources import PRESET_DIR

_LONGEST_NAME = 60


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="of the mode; NAME.py and NAME.frag are written here")
    parser.add_argument("--filter", action="store_true", help="write a depth filter, and not a method")


def run(arguments: Namespace) -> None:
    from sandbox.host.atomic import atomic_write
    from sandbox.methods import FILTERS, METHODS
    from sandbox.plugins import NAME

    name, kind = arguments.name.removesuffix(".py"), "filter" if arguments.filter else "method"
    if not NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"NAME: '{name}' must be a letter, then letters, digits, - or _; {_LONGEST_NAME} in all at most"
        )
    if name.lower() in (FILTERS if arguments.filter else METHODS):
        raise InputError(f"NAME: '{name}' is a built-in {kind}; choose another")
    files = {Path(f"{name}.py"): f"{kind}.py.txt", Path(f"{name}.frag"): f"{kind}.frag"}
    for path in filter(os.path.lexists, files):
        raise InputError(f"{path}: is already here, and would be lost; choose another NAME")
    for path, template in files.items():
        with atomic_write(path) as temporary:
            temporary.write_text(
                (PRESET_DIR / "templates" / template).read_text("utf-8").replace("NAME", name), "utf-8"
            )
    print(f"Wrote {name}.py and {name}.frag. To see it, and have it reload as you edit them:")
    print(f"  liquid-sandbox lens --method {name}.py")
