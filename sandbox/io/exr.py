"""OpenEXR pictures, as linear RGB with the primaries of sRGB."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sandbox.errors import InputError
from sandbox.host.reading import check_size, refusing
from sandbox.io.radiance import check_map_size

_SRGB = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)  # the x and y of red, green, blue and white
_XYZ = (1, 0, 0, 1, 0, 0)
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def _to_xyz(chromaticities: Sequence[float]) -> NDArray[Any]:
    x, y = np.reshape(chromaticities, (4, 2)).T
    *primaries, white = np.column_stack([x, y, 1 - x - y])
    columns = np.column_stack(primaries)
    return columns * np.linalg.solve(columns, white / white[1])


def _to_srgb(chromaticities: Sequence[float]) -> NDArray[Any]:
    """The file's white becomes ours, by Bradford's transform. XYZ has no white of its own."""
    why = "is damaged: its chromaticities are those of no colour space"
    with refusing(why, np.linalg.LinAlgError, FloatingPointError), np.errstate(all="raise"):
        source, target = _to_xyz(chromaticities), _to_xyz(_SRGB)
        if not np.allclose(chromaticities[:6], _XYZ):
            gains = (_BRADFORD @ target.sum(axis=1)) / (_BRADFORD @ source.sum(axis=1))
            source = np.linalg.solve(_BRADFORD, gains[:, None] * (_BRADFORD @ source))
        return np.linalg.solve(target, source)


def _size(header: dict[str, Any]) -> tuple[int, int]:
    low, high = header["dataWindow"]
    return int(high[0]) - int(low[0]) + 1, int(high[1]) - int(low[1]) + 1


def read(path: Path) -> NDArray[Any]:
    import OpenEXR

    with refusing("is a truncated or damaged EXR file", RuntimeError, ValueError, LookupError):
        headers = [dict(part.header) for part in OpenEXR.File(str(path), header_only=True).parts]
        check_map_size(*_size(header := headers[0]))
        # The library unpacks every channel of every part, and each has two bytes to a pixel or more.
        check_size(sum(2 * math.prod(_size(each)) * len(each["channels"]) for each in headers))
        if header.get("envmap") == OpenEXR.ENVMAP_CUBE:
            raise InputError("is a cube map; convert it to an equirectangular one, as `exrenvmap -l` does")
        if any(channel.name in ("RY", "BY") for channel in header["channels"]):
            raise InputError("holds luminance and chroma (Y, RY, BY); save it with R, G and B channels")
        channels = OpenEXR.File(str(path), separate_channels=True).channels()
    # Renderers may put the colour in a named layer, such as "ViewLayer.Combined.R".
    layers = sorted((name[:-1] for name in channels if name.endswith("R")), key=lambda n: "Combined" not in n)
    for names in (
        ["R", "G", "B"],
        *([layer + color for color in "RGB"] for layer in layers),
        ["X", "Y", "Z"],
        ["Y"] * 3,
    ):
        planes = [channels[name].pixels for name in names if name in channels]
        if len(planes) == 3 and all(
            plane.shape == planes[0].shape and plane.dtype != object for plane in planes
        ):
            image = np.stack(planes, axis=-1)
            space: Any = {"X": (*_XYZ, 1 / 3, 1 / 3), "Y": _SRGB}.get(
                names[0], header.get("chromaticities", _SRGB)
            )
            if np.allclose(space, _SRGB, atol=1e-3):
                return image
            image = image.astype(np.float32)
            np.nan_to_num(
                image, copy=False, posinf=float(image.max(where=np.isfinite(image), initial=1.0)), neginf=0
            )
            return image @ _to_srgb(space).T.astype(np.float32)
    raise InputError(f"needs flat R, G and B channels, or Y alone, but has {', '.join(channels)}")


def write(path: Path, radiance: NDArray[Any]) -> None:
    import OpenEXR

    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    try:
        OpenEXR.File(header, {"RGBA"[: radiance.shape[2]]: np.ascontiguousarray(radiance, np.float32)}).write(
            str(path)
        )
    except RuntimeError as error:
        raise OSError(str(error)) from error
