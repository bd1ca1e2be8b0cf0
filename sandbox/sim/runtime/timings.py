"""What simulating and drawing were timed at, kept between runs so that the window starts sooner."""

import contextlib
import time
from typing import Annotated

from pydantic import BaseModel, Field

from sandbox.errors import SandboxError
from sandbox.host.atomic import atomic_write
from sandbox.host.resources import cache_folder
from sandbox.sim.runtime.budget import TRIAL_SIZES, Costs, Drawing
from sandbox.sim.runtime.verdicts import identity_of

_KEPT_SECONDS = 7 * 24 * 3600  # the computer may have been busy, so a timing is not held for ever


class _Record(BaseModel):
    identity: str
    when: float
    costs: list[Annotated[float, Field(gt=0, allow_inf_nan=False)]] = Field(max_length=len(TRIAL_SIZES))
    renderer: str = ""
    is_software: bool = False


def _read(name: str) -> _Record | None:
    try:
        record = _Record.model_validate_json((cache_folder() / f"{name}-timing.json").read_bytes())
    except (OSError, ValueError):
        return None
    return record if record.costs and 0 <= time.time() - record.when < _KEPT_SECONDS else None


def _write(name: str, record: _Record) -> None:
    with (
        contextlib.suppress(OSError, SandboxError),
        atomic_write(cache_folder() / f"{name}-timing.json") as path,
    ):
        path.write_text(record.model_dump_json(), encoding="utf-8")


def recall_costs(backend: str, enough: float) -> Costs:
    """Empty if they must be measured."""
    record = _read(backend)
    return record.costs if record and record.identity == f"{identity_of(backend)} {enough}" else ()


def remember_costs(backend: str, enough: float, costs: Costs) -> None:
    _write(backend, _Record(identity=f"{identity_of(backend)} {enough}", when=time.time(), costs=list(costs)))


def last_drawing(identity: str | None = None) -> Drawing | None:
    """With no identity, on whichever driver."""
    record = _read("drawing")
    if record is None or identity not in (None, record.identity):
        return None
    return Drawing(record.renderer, record.is_software, tuple(record.costs))


def remember_drawing(identity: str, drawing: Drawing) -> None:
    record = _Record(
        identity=identity, when=time.time(), costs=list(drawing.loads), renderer=drawing.renderer,
        is_software=drawing.is_software,
    )  # fmt: skip
    _write("drawing", record)
