"""Write the liquid's surface as a mesh, or the whole shot as USD.

OUT's suffix picks the format: .ply, .obj, .stl or .glb for one frame, numbered if there are several; .usdc or
.usda for the liquid, tank, obstacles, foam, camera and light, with a time sample for each frame.
"""

import math
import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from sandbox.cli import options
from sandbox.cli.console import report_written, say, with_progress
from sandbox.cli.liquid import Liquid, frame_indices
from sandbox.cli.stopping import say_kept, write_each
from sandbox.errors import InputError
from sandbox.host.behind import Behind
from sandbox.host.resources import BLENDER_SCRIPT

if TYPE_CHECKING:
    import numpy as np

    from sandbox.particles import Particles
    from sandbox.render.renderer import Renderer
    from sandbox.scene import Material


def configure(parser: ArgumentParser) -> None:
    options.add_scene(parser)
    options.add_output(parser, "frame_####.ply")
    options.add_time(parser)
    options.add_clip(parser, "seconds of frames (default for USD: 3, or all the particle files)")
    options.add_particles(parser)
    parser.add_argument(
        "--coordinates", type=options.one_of("coordinates", ("file", "scene")), default="scene",
        metavar="file|scene", help="`file` keeps the particles' own place, units and axes (default: scene)",
    )  # fmt: skip
    parser.add_argument(
        "--output-up", type=options.one_of("axis", ("y", "z")), metavar="y|z",
        help="the result's vertical axis: z for .ply or .stl in Blender (default: y, or the file's)",
    )  # fmt: skip


def _placement(arguments: Namespace, liquid: Liquid) -> "tuple[np.ndarray | None, str]":
    """The matrix from the scene's coordinates to those that are wanted, if they differ; and their up axis."""
    import numpy as np

    from sandbox.io.staging import Placement
    from sandbox.surface import Y_TO_Z

    sequence, matrix, up = liquid.sequence, np.eye(4), "y"
    if sequence is not None and arguments.coordinates == "file":
        matrix, up = sequence.to_file(), sequence.up
    elif sequence is not None:
        changes = ["z is turned to y"] * (sequence.up == "z" and arguments.output_up != "z")
        changes += [sequence.placement.described()] * (sequence.placement != Placement())
        if changes:
            say(f"Note: {'; '.join(changes)}. `--coordinates file` keeps the particles' own coordinates.")
    if (wanted := arguments.output_up or up) != up:
        matrix = (Y_TO_Z if wanted == "z" else Y_TO_Z.T) @ matrix
    return None if (matrix == np.eye(4)).all() else matrix, wanted


def _material(liquid: Liquid, placement: "np.ndarray | None") -> "Material":
    """It looks the same at the result's scale."""
    material, scale = liquid.scene.material, 1.0 if placement is None else math.hypot(*placement[0, :3])
    keys = ("absorption", "scattering")
    return material.model_copy(
        update={key: tuple(each / scale for each in getattr(material, key)) for key in keys}
    )


def _write_shot(
    arguments: Namespace,
    liquid: Liquid,
    renderer: "Renderer",
    frames: Iterator["Particles"],
    indices: range,
    placement: "np.ndarray | None",
    up: str,
) -> None:
    from sandbox.io.usd import UsdWriter
    from sandbox.io.usd_frames import in_words

    scene, fps, files = liquid.scene, arguments.fps, liquid.sequence
    origin: object = (
        (os.path.realpath(files.paths[0]), files.radius, files.up, files.select) if files else None
    )
    origin = (origin, files.liquids) if files and files.liquids else origin
    source = repr((origin or liquid.quality, arguments.time))
    is_timed = files is not None and files.step is not None
    shot = UsdWriter(
        arguments.output,
        scene,
        renderer.lights(),
        fps,
        indices.start,
        placement,
        up,
        source,
        may_replace=False,
    )
    try:
        with shot, with_progress(frames, len(indices), "Exporting") as counted:
            for particles in counted:
                code = float(f"{particles.time * fps / scene.solver.time_scale:.7g}") if is_timed else None
                shot.write(particles, renderer.surface(particles), code)
    except BaseException:
        rest = indices[shot.count :]
        if not rest and not shot.frames and arguments.time is None:
            rest = indices[-1:]  # all are in the journal, and making the last again puts the file together
        say_kept(shot.count, len(indices), shot.saved, rest)
        raise
    finally:
        if len(shot.frames) > shot.count:
            say(f"With the earlier run's, {shot.saved} holds {in_words(shot.frames)}")


def run(arguments: Namespace) -> None:
    from sandbox.host.atomic import output_suffix
    from sandbox.io.surfaces import SURFACE_SUFFIXES, write_surface
    from sandbox.io.usd import USD_SUFFIXES, check_usd
    from sandbox.io.video import has_number_mark, numbered_path

    path = arguments.output
    is_usd = output_suffix(path, SURFACE_SUFFIXES + USD_SUFFIXES) in USD_SUFFIXES
    if arguments.time is not None and (arguments.duration is not None or arguments.frames is not None):
        raise InputError("--time is for one frame; several take --duration or --frames instead")
    if arguments.coordinates == "file" and arguments.particles is None:
        raise InputError("--coordinates file is about particle files; give --particles too")
    if is_usd:
        check_usd()
    is_clip = arguments.time is None and (
        is_usd
        or arguments.duration is not None
        or isinstance(arguments.frames, slice)
        or has_number_mark(path)
    )
    liquid = Liquid.from_arguments(arguments)
    by_number = is_clip or arguments.frames is not None
    indices = frame_indices(arguments, liquid) if by_number else range(1)
    paths = [numbered_path(path, index) for index in indices] if is_clip and not is_usd else [path]
    liquid.check_output(*paths)
    placement, up = _placement(arguments, liquid)

    from sandbox.render.renderer import Renderer

    frames = (
        liquid.frames(indices, arguments.fps) if by_number else liquid.clip(arguments.time, arguments.fps, 1)
    )
    with Renderer(liquid.scene, size=(1, 1)) as renderer, closing(frames):
        if is_usd:
            _write_shot(arguments, liquid, renderer, frames, indices, placement, up)
        else:
            material = _material(liquid, placement)

            def write(target: Path, particles: "Particles", behind: Behind) -> None:
                surface = renderer.surface(particles)
                placed = surface if placement is None else surface.transformed(placement)
                behind.run(write_surface, target, placed, material)

            write_each(frames, paths, indices, write, "Exporting")
    report_written(paths)
    if is_usd:
        say(f'To render it: blender -b --python "{BLENDER_SCRIPT}" -- "{path}" picture.jpg')
