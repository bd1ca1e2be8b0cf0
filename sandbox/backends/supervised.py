"""A run of frames that outlives a failing GPU."""

import functools
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from sandbox.backends.child import ChildError, results_of
from sandbox.backends.choice import attempts, give_up
from sandbox.backends.verdicts import trust
from sandbox.errors import BackendError

# Given a backend and how many frames to leave out, it yields notes, which are strings, and then frames.
Job = Callable[[str, int], Generator[Any, None, None]]
_IN_CHILD = f"{__name__}:_in_child"


def _in_child(job: Job, backend: str, skip: int) -> Generator[Any, None, None]:
    trust(backend)
    return job(backend, skip)


def supervised_frames(
    title: str, job: Job, skip: int, wanted: str, particles: float, say: Callable[[str], None]
) -> Generator[Any, None, None]:
    """A GPU's job is pickled, and runs in a child process. If it fails, the next backend starts over."""
    first, say_once = skip, functools.cache(say)
    for backend in attempts(wanted, particles, say):
        say(f"Simulating {title} on the {backend} backend")
        if skip > first:
            say(f"Note: from frame {skip} on, the frames are of a new run, so the liquid may jump there")
        run = job(backend, skip) if backend == "cpu" else results_of(_IN_CHILD, job, backend, skip)
        try:
            with closing(run):
                for frame in run:
                    if isinstance(frame, str):
                        say_once(f"Note: {frame}")
                    else:
                        yield frame
                        skip += 1
            return
        except ChildError as error:
            give_up(BackendError(backend, str(error)), wanted)
        except BackendError as error:
            give_up(error, wanted)
