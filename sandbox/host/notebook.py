"""What a Jupyter notebook shows: pictures as pictures, and a bar for long work, which commands share."""

import base64
import contextlib
import io
import sys
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any, TextIO, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")

_PATIENCE = 1.0  # seconds of work before a bar appears
_LOG_INTERVAL = 10.0
_is_shown = ContextVar("is_shown", default=False)


def in_notebook() -> bool:
    return "ipykernel" in sys.modules


def png_of(pixels: NDArray[np.uint8]) -> bytes:
    from PIL import Image

    Image.fromarray(np.ascontiguousarray(pixels)).save(data := io.BytesIO(), "PNG")
    return data.getvalue()


def data_address(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


class _Shown(np.ndarray):
    def _repr_png_(self) -> bytes | None:
        is_picture = self.dtype == np.uint8 and self.ndim == 3 and self.shape[2] == 3 and self.size > 0
        return png_of(self) if is_picture else None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """What is worked out from a picture is a plain array, or a plain number."""
        return np.asarray(array)[()] if return_scalar else np.asarray(array)


def showable(picture: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The same array, which a notebook draws."""
    return picture.view(_Shown)


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    """In the block, every bar shows on standard error, even if that is a file."""
    token = _is_shown.set(True)
    try:
        yield
    finally:
        _is_shown.reset(token)


def shows_progress() -> bool:
    return _is_shown.get() or in_notebook()


def update_interval(stream: TextIO) -> float:
    """In seconds. A file keeps every update, so it gets few."""
    return 0.1 if stream.isatty() or (in_notebook() and stream is sys.stdout) else _LOG_INTERVAL


def progress_bar(label: str, total: float | None, wanted: bool = False, unit: str = "") -> Any:
    """A tqdm bar. If it is `wanted`, it shows on a terminal too. With a `unit`, it gives the count."""
    from tqdm import tqdm

    done = f"{{n}} of {{total}} {unit}" if unit else "{percentage:3.0f}%"
    shape = f"{{desc}}: {done}|{{bar}}| {{elapsed}}, {{remaining}} to go" if total else None
    # A notebook paints standard error as an error.
    stream = sys.stdout if in_notebook() and not _is_shown.get() else sys.stderr
    hidden = not (shows_progress() or (wanted and stream.isatty()))
    delay = 0 if unit and _is_shown.get() else _PATIENCE  # even the first may take long
    return tqdm(
        None, label, total, False, stream,
        mininterval=update_interval(stream), miniters=0, disable=hidden, bar_format=shape, delay=delay,
    )  # fmt: skip


def progress(items: Iterable[T], label: str, total: int, wanted: bool = False) -> Iterator[T]:
    with progress_bar(label, total, wanted) as bar:
        for item in items:
            yield item
            bar.update()
