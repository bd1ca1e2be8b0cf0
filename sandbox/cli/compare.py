"""Measure each mode's error and cost against the ray-traced reference."""

from argparse import ArgumentParser, Namespace

from sandbox.cli import options
from sandbox.cli.liquid import Liquid

_DEFAULT_SIZE = (640, 480)


def configure(parser: ArgumentParser) -> None:
    options.add_scene(parser)
    parser.add_argument(
        "-o", "--output", type=options.output_path, required=True, metavar="DIR", help="the folder to fill"
    )
    options.add_time(parser)
    options.add_view(parser, "any number of them (default: all)", _DEFAULT_SIZE)
    options.add_particles(parser)


def run(arguments: Namespace) -> None:
    from sandbox.modes import parse_modes

    modes = None if arguments.mode is None else parse_modes(arguments.mode, most=None)
    liquid = Liquid.from_arguments(arguments)
    liquid.check_output(arguments.output / "results")

    from sandbox import compare
    from sandbox.render.gl.context import describe_opengl

    describe_opengl()  # fails before the simulation if there is nothing to draw with
    particles = liquid.at(arguments.time, options.DEFAULT_FPS)
    compare.run(liquid.scene, particles, modes, arguments.size, arguments.output)
