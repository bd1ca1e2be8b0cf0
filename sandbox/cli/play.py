"""Open the window to pour and splash. With no display, render a short clip instead."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from sandbox.cli import options
from sandbox.cli.console import say
from sandbox.cli.liquid import Liquid, say_notes, source_of
from sandbox.cli.render import write_clip

if TYPE_CHECKING:
    from sandbox.modes import Mode

# Small and short, since a machine with no display often has no GPU either.
_CLIP_MODES = "single,two-sided,reflection"
_CLIP_SIZE = (960, 300)
_CLIP_FPS = 15
_CLIP_FRAMES = 30


def configure(parser: ArgumentParser) -> None:
    options.add_scene(parser)
    options.add_view(parser, "two to four are shown side by side (default: two-sided)", None)
    options.add_particles(parser)


def _render_instead(liquid: Liquid, modes: "list[Mode]", size: tuple[int, int]) -> None:
    from sandbox.host.atomic import new_path

    path = new_path(".", f"liquid-sandbox-{liquid.scene.name}", ".mp4")
    count = _CLIP_FRAMES if liquid.sequence is None else min(len(liquid.sequence), _CLIP_FRAMES)
    write_clip(liquid, path, range(count), _CLIP_FPS, modes, size, samples=1, can_go_on=False)


def run(arguments: Namespace) -> None:
    from sandbox.app import NoDisplayError
    from sandbox.app.solver.child import start_ahead

    start_ahead(arguments.particles)
    from sandbox.modes import parse_modes

    modes = options.chosen_modes(arguments)
    # So that no window opens on bad input. The window works out the notes, and says them.
    liquid = Liquid.from_arguments(arguments, auto_quality="low", with_notes=False)
    try:
        from sandbox.app.window import play

        play(source_of(arguments), modes, arguments.size, arguments.backend, arguments.quality)
    except NoDisplayError as error:
        say_notes(arguments, liquid.scene)
        cause = str(error)
        say(f"{cause[0].upper()}{cause[1:]}, so here is a short clip instead.")
    else:
        return
    _render_instead(liquid, modes or parse_modes(_CLIP_MODES), arguments.size or _CLIP_SIZE)
