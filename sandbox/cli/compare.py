"""Measure each mode's error and cost against the ray-traced reference."""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, closing

from sandbox.cli import options
from sandbox.cli.liquid import Liquid, check_folder
from sandbox.errors import InputError
from sandbox.host.limits import MAX_FRAMES

_DEFAULT_SIZE = (640, 480)
_DEFAULT_CLIP = 4


def configure(parser: ArgumentParser) -> None:
    options.add_scene(parser, several=True)
    parser.add_argument(
        "--suite", nargs="?", const="", metavar="CASE[,CASE...]",
        help="the standard stored frames: lens, pool, splash, layers, underwater and glass, or those named",
    )  # fmt: skip
    parser.add_argument(
        "-o", "--output", type=options.output_path, required=True, metavar="DIR", help="the folder to fill"
    )
    options.add_time(parser)
    parser.add_argument(
        "--clip", type=options.count_up_to(MAX_FRAMES), default=_DEFAULT_CLIP, metavar="N",
        help=f"frames over which flicker is measured; 1 skips that (default: {_DEFAULT_CLIP})",
    )  # fmt: skip
    options.add_view(parser, "any number of them (default: all)", _DEFAULT_SIZE)
    options.add_particles(parser)


def run(arguments: Namespace) -> None:
    from sandbox.modes import parse_modes, shaded_modes

    own = options.own_modes(arguments)
    chosen = [*own, *shaded_modes()] if arguments.mode is None else parse_modes(arguments.mode, most=None)
    modes = list({str(mode): mode for mode in chosen}.values())
    only_suite = arguments.suite is not None and not arguments.scene and arguments.particles is None
    if only_suite and arguments.time is not None:
        raise InputError("--time: the suite's frames are stored, and have their own times")
    names = [] if only_suite else arguments.scene or [None]
    liquids = [Liquid.from_arguments(Namespace(**vars(arguments) | {"scene": name})) for name in names]
    check_folder(arguments.output / "results")

    from sandbox import compare
    from sandbox.render.gl.context import describe_opengl

    subjects: list[compare.Subject] = []
    if arguments.suite is not None:
        for case in arguments.suite.lower().split(",") if arguments.suite else compare.SUITE:
            scene, particles = compare.suite_case(case.strip(), arguments.overrides)
            subjects.append((scene, [particles]))
    describe_opengl()  # fails before the simulation if there is nothing to draw with
    with ExitStack() as clips:
        for liquid in liquids:
            frames = liquid.clip(arguments.time, options.DEFAULT_FPS, arguments.clip)
            subjects.append((liquid.scene, clips.enter_context(closing(frames))))
        compare.run_all(subjects, modes, arguments.size, arguments.output, cached=True)
