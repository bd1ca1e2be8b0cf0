"""Environment maps in, stills out."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError

from sandbox.errors import InputError
from sandbox.io.atomic import atomic_write
from sandbox.io.radiance import check_map_size, read_radiance
from sandbox.io.reading import StrPath, check_file, naming
from sandbox.limits import MAX_MAP_PIXELS

_EXR_MAGIC = b"\x76\x2f\x31\x01"
_RADIANCE_MAGIC = b"#?"  # followed by the writer's name: RADIANCE, RGBE and others


def read_environment(path: StrPath) -> NDArray[np.float32]:
    """An .exr, .hdr, .png or .jpg as (H, W, 3) linear radiance, top row first. Alpha is ignored.

    NaN and negative texels become black. Infinite ones, usually a sun that overflowed, become the brightest
    of the rest.
    """
    path = Path(path)
    with naming(path):
        check_file(path)
        with path.open("rb") as file:
            magic = file.read(len(_EXR_MAGIC))
        if magic == _EXR_MAGIC:
            image = _read_exr(path)
        elif magic.startswith(_RADIANCE_MAGIC):
            image = read_radiance(path.read_bytes())
        else:
            image = _read_srgb(path)
    image = np.ascontiguousarray(image, dtype=np.float32)
    brightest = float(image.max(where=np.isfinite(image), initial=1.0))
    return np.maximum(np.nan_to_num(image, copy=False, nan=0.0, posinf=brightest), 0, out=image)


def _read_exr(path: Path) -> NDArray[Any]:
    import OpenEXR

    try:
        low, high = OpenEXR.File(str(path), header_only=True).header()["dataWindow"]
        check_map_size(int(high[0]) - int(low[0]) + 1, int(high[1]) - int(low[1]) + 1)
        channels = OpenEXR.File(str(path), separate_channels=True).channels()
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError) as error:
        raise InputError("is a truncated or damaged EXR file") from error
    # Renderers may put the colour in a named layer, such as "ViewLayer.Combined.R".
    layers = sorted((name[:-1] for name in channels if name.endswith("R")), key=lambda n: "Combined" not in n)
    choices = [["R", "G", "B"], *([layer + color for color in "RGB"] for layer in layers)]
    if "RY" not in channels:  # with it, Y is not a grey picture but a third of a coloured one
        choices.append(["Y"] * 3)
    for names in choices:
        if all(name in channels for name in names):
            planes = [channels[name].pixels for name in names]
            if all(plane.shape == planes[0].shape and plane.dtype != object for plane in planes):
                return np.stack(planes, axis=-1)
    raise InputError(f"needs flat R, G and B channels, or Y alone, but has {', '.join(channels)}")


def _read_srgb(path: Path) -> NDArray[np.float32]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # we have our own limit
            with Image.open(path, formats=["PNG", "JPEG"]) as picture:
                check_map_size(*picture.size)
                upright = ImageOps.exif_transpose(picture)
        if upright.mode.startswith("I"):  # 16-bit grey, which converting would clip
            codes, white = np.asarray(upright)[..., None].repeat(3, axis=-1), 65535
        else:
            codes, white = np.asarray(upright.convert("RGBA"))[..., :3], 255
    except InputError:
        raise
    except UnidentifiedImageError as error:
        raise InputError("is not an .exr, .hdr, .png or .jpg picture") from error
    except Image.DecompressionBombError as error:
        raise InputError(f"an environment.map may have {MAX_MAP_PIXELS:,} pixels; resize it") from error
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"is truncated or damaged: {error}") from error
    encoded = np.linspace(0, 1, white + 1)
    linear = np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)  # IEC 61966
    return linear.astype(np.float32)[codes]


def write_image(path: StrPath, array: NDArray[Any]) -> None:
    """Write a .png from (H, W, 3) uint8, or an .npy from float32 radiance."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".npy"):
        raise InputError(f"{path}: a still is written as .png or .npy")
    if suffix == ".png" and array.dtype != np.uint8:
        raise InputError(f"{path}: a .png takes tone-mapped uint8 pixels, not {array.dtype}")
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        if suffix == ".png":
            Image.fromarray(array).save(file, format="PNG")
        else:
            np.save(file, array.astype(np.float32, copy=False), allow_pickle=False)
