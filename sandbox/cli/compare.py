"""Measure each mode's error and cost against the ray-traced reference."""

from argparse import ArgumentParser, Namespace
from contextlib import closing

from sandbox.cli import options
from sandbox.cli.liquid import Liquid

_DEFAULT_SIZE = (640, 480)
_DEFAULT_CLIP = 4


def configure(parser: ArgumentParser) -> None:
    options.add_scene(parser)
    parser.add_argument(
        "-o", "--output", type=options.output_path, required=True, metavar="DIR", help="the folder to fill"
    )
    options.add_time(parser)
    parser.add_argument(
        "--clip", type=options.frame_count, default=_DEFAULT_CLIP, metavar="N",
        help=f"frames over which flicker is measured; 1 skips that (default: {_DEFAULT_CLIP})",
    )  # fmt: skip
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
    with closing(liquid.clip(arguments.time, options.DEFAULT_FPS, arguments.clip)) as frames:
        compare.run(liquid.scene, next(frames), modes, arguments.size, arguments.output, frames)
