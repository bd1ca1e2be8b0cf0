"""Plays the real window, and between its frames answers a test's questions about it.

Each is a pickled function on standard input, and what it returns is pickled to standard output. The first
gives `open_window`'s arguments. After an empty one, nothing runs until the next.

New textures and buffers hold NaN, and any OpenGL error ends it. Questions wait while shaders are waited for,
unless `in_window.LIVE` has "impatient". No shaders are compiled on a guess.
"""

import contextlib
import os
import pickle
import queue
import shutil
import sys
import threading
import warnings
from pathlib import Path
from unittest import mock


def listen(stream, questions):
    """They are left pickled, since unpickling may import what only the main thread should."""
    import glfw

    with contextlib.suppress(EOFError):
        while True:
            questions.put(pickle.load(stream))
            glfw.post_empty_event()
    questions.put(None)


def main():
    sys.path.append(str(Path(__file__).parents[1]))  # for what all the tests share
    from sandbox.host import resources

    # A copy that a test may edit.
    resources.GLSL_DIR = shutil.copytree(resources.GLSL_DIR, Path("glsl").absolute())

    import in_window
    from dirty_memory import NAN, new_memory_holds

    from sandbox.app.window import open_window

    answers, questions = os.fdopen(os.dup(1), "wb", buffering=0), queue.Queue()
    os.dup2(2, 1)
    warnings.filterwarnings("error", "an OpenGL call")
    stream = os.fdopen(os.dup(0), "rb")  # Python aborts at its exit if a thread is reading its own
    arguments = pickle.loads(pickle.load(stream))
    no_guesses = mock.patch("sandbox.app.loop.guesses", return_value=[])
    with new_memory_holds(NAN), no_guesses, open_window(**arguments()) as app:
        in_window.LIVE.update(app=app, session=app.session, state=app.state, viewer=app.state.viewer)
        threading.Thread(target=listen, args=(stream, questions), daemon=True).start()
        while app.is_open:
            app.tick()
            if (error := app.display.ctx.error) != "GL_NO_ERROR":
                sys.exit(f"{error} by frame {app.frames_shown}")
            in_window.after_frame()
            is_waiting = app.state.viewer.attempts.is_waiting() and not in_window.LIVE.get("impatient")
            if not (questions.empty() or is_waiting):
                if (question := questions.get()) == b"":
                    question = questions.get()
                if question is None:
                    break
                answers.write(pickle.dumps(pickle.loads(question)()))


if __name__ == "__main__":
    main()
