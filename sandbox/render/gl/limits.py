"""What this driver can hold, and what to say when a picture needs more."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import NamedTuple, Self

import moderngl

from sandbox.errors import InputError, UnavailableError

MOST_SAMPLERS = 16  # in a shader. It is all that macOS has, so more is refused everywhere.


class Limits(NamedTuple):
    image_side: int  # of anything that is drawn into
    volume_side: int

    @classmethod
    def of(cls, ctx: moderngl.Context) -> Self:
        info = ctx.info
        sides = (info["GL_MAX_TEXTURE_SIZE"], info["GL_MAX_RENDERBUFFER_SIZE"], *info["GL_MAX_VIEWPORT_DIMS"])
        return cls(min(sides), min(*sides, info["GL_MAX_3D_TEXTURE_SIZE"]))

    @property
    def most_voxels(self) -> int:
        """A volume is drawn as one sheet, which is only roughly square."""
        return self.image_side**2 // 3

    def check_image(self, size: tuple[int, int]) -> None:
        if max(size) > self.image_side:
            raise InputError(
                f"size: {size[0]}x{size[1]} is more than this OpenGL driver can draw; "
                f"its limit is {self.image_side} pixels a side"
            )


@contextlib.contextmanager
def allocating(ctx: moderngl.Context, size: tuple[int, ...]) -> Iterator[None]:
    """A texture that did not fit would otherwise read as black."""
    fault = None
    try:
        yield
    except moderngl.Error as error:
        fault = str(error)
    code = ctx.error
    if fault or code == "GL_OUT_OF_MEMORY":
        raise UnavailableError(
            f"OpenGL could not make a buffer of {'x'.join(map(str, size))} ({fault or 'out of memory'}); "
            "lower --size, --quality or the mode's scale"
        )
    if code != "GL_NO_ERROR":  # reading it has cleared it
        warnings.warn(f"an OpenGL call failed with {code}", RuntimeWarning, stacklevel=1)
