"""`liquid-sandbox doctor --check`: whether this computer's backends and OpenGL driver give right results."""

from typing import NamedTuple


class Finding(NamedTuple):
    subject: str  # a backend or a mode
    check: str
    measured: float | None  # None if it gave no figure
    limit: float
    fault: str = ""

    @property
    def passed(self) -> bool:
        return self.measured is not None and self.measured <= self.limit

    def __str__(self) -> str:
        """A row of a Markdown table."""
        measured = "" if self.measured is None else f"{self.measured:.4f}"
        result = "ok" if self.passed else " ".join(["FAILED", *self.fault.replace("|", "/").split()])
        return f"| {self.subject:<17} | {self.check:<42} | {measured:>8} | {self.limit:6g} | {result} |"


HEADING = f"| {'What':<17} | {'Against':<42} | Measured |  Limit | Result |\n|---|---|--:|--:|---|"
