"""Errors whose message is meant for the user: shown as they are, without a traceback."""

import difflib
from collections.abc import Iterable


class SandboxError(Exception):
    """Something the user can put right."""


class InputError(SandboxError, ValueError):
    """A bad file, key, option or argument. The message names it and the cause."""


class UnavailableError(SandboxError, RuntimeError):
    """A backend, driver or display that this computer lacks. The message says what to install."""


class BackendError(UnavailableError):
    """A GPU backend that is present, but has failed. `why` follows its name: "crashed"."""

    def __init__(self, backend: str, why: str) -> None:
        super().__init__(backend, why)
        self.backend, self.why = backend, why

    def __str__(self) -> str:
        return f"backend '{self.backend}' {self.why}; update the GPU's driver, or use --backend cpu"


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest right one, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"
