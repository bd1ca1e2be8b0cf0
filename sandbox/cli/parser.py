"""An argument parser whose mistakes are one-line `InputError`s that suggest the nearest option."""

import argparse
import difflib
from typing import NoReturn

from sandbox.errors import InputError


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str | None) -> None:
        super().__init__(prog=prog, description=description, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(message.removeprefix("argument "))

    def options(self) -> list[str]:
        return list(self._option_string_actions)

    def parse(self, words: list[str]) -> argparse.Namespace:
        # Before argparse, which would first complain of what the misspelt option failed to supply.
        for word in words[: words.index("--") if "--" in words else None]:
            option = word.partition("=")[0]
            if option.startswith("--") and option not in self.options():
                nearest = difflib.get_close_matches(option.lower(), self.options(), n=1, cutoff=0.7)
                advice = f"did you mean '{nearest[0]}'?" if nearest else f"see `{self.prog} --help`"
                self.error(f"unknown option '{option}'; {advice}")
        arguments, extra = self.parse_known_intermixed_args(words)
        if extra:
            hint = "; put a --particles pattern in quotes" if getattr(arguments, "particles", None) else ""
            self.error(f"unexpected argument '{extra[0]}'{hint}")
        return arguments
