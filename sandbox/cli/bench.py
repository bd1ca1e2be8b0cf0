"""Time each stage of the solver and the renderer on this computer."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from sandbox.cli import options
from sandbox.cli.console import say
from sandbox.cli.liquid import Liquid
from sandbox.errors import BackendError

_DEFAULT_SIZE = (640, 480)


def configure(parser: ArgumentParser) -> None:
    options.add_scene(parser)
    add = parser.add_argument
    add(
        "--duration", type=options.duration, default=1.0, metavar="T", help="seconds to simulate (default: 1)"
    )
    add("--json", type=options.output_path, metavar="FILE", help="write the figures as JSON; - for stdout")
    options.add_view(parser, "two to four are drawn side by side (default: two-sided)", _DEFAULT_SIZE)


def run(arguments: Namespace) -> None:
    from sandbox.modes import DEFAULT_MODE, parse_modes

    modes = options.chosen_modes(arguments) or parse_modes(DEFAULT_MODE)
    liquid = Liquid.from_arguments(arguments)
    if arguments.json not in (None, Path("-")):
        liquid.check_output(arguments.json)

    from sandbox.backends import attempts, give_up
    from sandbox.checks import bench
    from sandbox.sim.quality import expected_particles

    for backend in attempts(liquid.backend, expected_particles(liquid.scene, liquid.quality), say):
        try:
            return bench.run(
                liquid.scene,
                modes=modes,
                size=arguments.size,
                backend=backend,
                quality=liquid.quality,
                duration=arguments.duration,
                json_path=arguments.json,
            )
        except BackendError as error:
            give_up(error, liquid.backend)
