"""Errors whose message is meant for the user: shown as they are, without a traceback."""

import difflib
from collections.abc import Iterable


class SandboxError(Exception):
    """Something the user can put right."""


class InputError(SandboxError, ValueError):
    """A bad file, key, option or argument. The message names it and the cause."""


class UnavailableError(SandboxError, RuntimeError):
    """A backend, driver or display that this computer lacks. The message says what to install."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest right one, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"
