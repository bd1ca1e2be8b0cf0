"""What a Jupyter notebook shows: pictures as pictures, and a bar for long work. Elsewhere none of it acts."""

import base64
import io
import sys
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")

_PATIENCE = 1.0  # seconds of work before a bar appears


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


def progress_bar(label: str, total: float | None, wanted: bool = False) -> Any:
    """A tqdm bar, which shows in a notebook, or on standard error if it is `wanted`."""
    from tqdm import tqdm

    shape = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} to go" if total else None
    stream = sys.stdout if in_notebook() else sys.stderr  # a notebook paints the latter as an error
    hidden = not (in_notebook() or (wanted and stream.isatty()))
    return tqdm(None, label, total, False, stream, disable=hidden, bar_format=shape, delay=_PATIENCE)


def progress(items: Iterable[T], label: str, total: int, wanted: bool = False) -> Iterator[T]:
    with progress_bar(label, total, wanted) as bar:
        for item in items:
            yield item
            bar.update()
