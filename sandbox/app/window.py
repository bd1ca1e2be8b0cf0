"""Opens the window and plays until it is closed."""

import contextlib
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from sandbox.app import NoDisplayError, lacks_display
from sandbox.app.solver.child import start_ahead
from sandbox.app.source import Source
from sandbox.errors import UnavailableError

if TYPE_CHECKING:
    from sandbox.app.loop import App
    from sandbox.modes import Mode

DEFAULT_SIZE = (1000, 570)  # beside the panel, a 4:3 picture that two cores can fill without a GPU


@contextlib.contextmanager
def open_window(
    source: Source,
    modes: "list[Mode] | None" = None,
    size: tuple[int, int] | None = None,
    backend: str = "auto",
    quality: str = "auto",
) -> Iterator["App"]:
    """A window that does nothing between calls to its `tick`."""
    if lacks_display():
        raise NoDisplayError
    start_ahead(source.particles)
    from sandbox.app.session import Session
    from sandbox.modes import Mode
    from sandbox.render.gl.context import INSTALL_ADVICE

    with contextlib.closing(Session(source, backend, quality)) as session:
        try:
            from sandbox.app.loop import App
            from sandbox.app.ui.display import connect
        except ImportError as error:
            raise UnavailableError(
                f"the window's libraries did not load ({error}). {INSTALL_ADVICE}"
            ) from error

        connect()
        with contextlib.closing(App(session, modes or [Mode()], size or DEFAULT_SIZE)) as app:
            yield app


def play(
    source: Source, modes: "list[Mode] | None", size: tuple[int, int] | None, backend: str, quality: str
) -> None:
    """Raises NoDisplayError if there is no screen, and UnavailableError if it has no OpenGL 3.3."""
    from sandbox.app import layout_file

    saved = layout_file.recall()
    with open_window(source, modes, size or (saved.size if saved else None), backend, quality) as app:
        if saved:
            saved.apply(app, with_panes=modes is None)
        session, backend_said, notes_said = app.session, None, 0
        for note in session.first_advice:
            print(f"Note: {source.scene or session.scene.name}: {note}", file=sys.stderr)
        while app.is_open:
            app.tick()
            for note in session.opener.notes[notes_said:]:
                print(note, file=sys.stderr)
            notes_said = len(session.opener.notes)
            if session.report and session.report.backend != backend_said:
                backend_said = session.report.backend
                print(f"Simulating {session.scene.name} on the {backend_said} backend", file=sys.stderr)
        layout_file.remember(app)
