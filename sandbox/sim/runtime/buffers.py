"""Arrays that kernels work on."""

from typing import Any

import numpy as np
import taichi as ti
from numpy.typing import DTypeLike


class Buffer:
    """Zeroed scalars or short vectors: a NumPy array for the CPU, a Taichi array on a GPU."""

    def __init__(self, length: int, width: int, dtype: DTypeLike) -> None:
        self.length, self.width = max(length, 1), width
        self.shape = (self.length, width) if width > 1 else (self.length,)
        self.dtype = np.dtype(dtype)
        self.array: Any = None

    def __len__(self) -> int:
        return self.length

    @property
    def element(self) -> Any:
        scalar = ti.i32 if self.dtype == np.int32 else ti.f32
        return ti.types.vector(self.shape[1], scalar) if len(self.shape) > 1 else scalar

    def place_on_host(self) -> None:
        self.array = np.zeros(self.shape, self.dtype)
        self.place = (self.array.ctypes.data, self.array.nbytes, (self.length,))  # a new object each time

    def place_on_gpu(self) -> None:
        self.array = ti.ndarray(self.element, self.length)
