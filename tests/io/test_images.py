import struct
import zlib

import numpy as np
import OpenEXR
import pytest
from hypothesis import given, settings, strategies as st
from PIL import Image

from sandbox import InputError
from sandbox.io.images import read_environment, write_image

RADIANCE = (
    np.random.default_rng(0).uniform(0.5, 1, (6, 16, 3)).astype("f4")
    * np.arange(1, 7, dtype="f4")[:, None, None] ** 3
)
RADIANCE[:, :9] = RADIANCE[:, :1]  # runs, for the encoders to pack

# Two rows of eight: a run in every channel, then literal reds.
HDR = (
    b"#?RGBE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 8\n"
    + bytes([2, 2, 0, 8, 136, 128, 136, 64, 136, 32, 136, 129])
    + bytes([2, 2, 0, 8, 8, *range(8), 136, 0, 136, 0, 136, 136])
)


def write_exr(path, channels):
    contiguous = {name: np.ascontiguousarray(values) for name, values in channels.items()}
    OpenEXR.File({"compression": OpenEXR.PIZ_COMPRESSION}, contiguous).write(str(path))
    return path


@pytest.mark.parametrize(("suffix", "tolerance"), [(".exr", 0), (".hdr", 0.02)])
def test_we_read_what_mitsuba_writes(tmp_path, suffix, tolerance):
    import mitsuba

    mitsuba.set_variant("scalar_rgb")
    mitsuba.Bitmap(RADIANCE).write(str(tmp_path / f"ciel d'été{suffix}"))
    image = read_environment(tmp_path / f"ciel d'été{suffix}")
    assert image.dtype == np.float32
    np.testing.assert_allclose(image, RADIANCE, rtol=tolerance)


def test_radiance_rows_packed_flat_and_bottom_up(put):
    expected = np.array([[[1, 0.5, 0.25]] * 8, [[red, 0, 0] for red in range(8)]])
    np.testing.assert_array_equal(read_environment(put("a.hdr", HDR)), expected)
    np.testing.assert_array_equal(read_environment(put("a.hdr", HDR.replace(b"-Y", b"+Y"))), expected[::-1])
    flat = b"#?RADIANCE\n\n-Y 1 +X 2\n" + bytes([128, 64, 32, 130, 9, 9, 9, 0])
    assert read_environment(put("a.hdr", flat)).tolist() == [[[2, 1, 0.5], [0, 0, 0]]]


def test_exr_in_grey_with_alpha_or_in_a_layer(tmp_path):
    grey = write_exr(tmp_path / "a.exr", {"Y": np.full((2, 4), 3, "f2"), "A": np.zeros((2, 4), "f2")})
    np.testing.assert_array_equal(read_environment(grey), np.full((2, 4, 3), 3))
    layer = {f"View.Combined.{name}": RADIANCE[..., index] for index, name in enumerate("RGB")}
    np.testing.assert_array_equal(read_environment(write_exr(tmp_path / "b.exr", layer)), RADIANCE)


def test_texels_that_would_poison_the_picture_are_mended(tmp_path):
    path = write_exr(tmp_path / "a.exr", {"Y": np.array([[np.nan, np.inf, -np.inf, -2, 50]], "f4")})
    assert read_environment(path)[0, :, 0].tolist() == [0, 50, 0, 0, 50]


@pytest.mark.parametrize(
    ("mode", "color", "name"),
    [
        ("RGB", (188,) * 3, "a.png"),
        ("RGBA", (188, 188, 188, 0), "a.PNG"),
        ("LA", (188, 9), "a.png"),
        ("P", (188,) * 3, "a.png"),
        ("I;16", 188 * 257, "a.png"),
        ("L", 188, "a.jpg"),
        ("CMYK", (0, 0, 0, 67), "a.jpeg"),
    ],
)
def test_srgb_pictures_become_linear(tmp_path, mode, color, name):
    Image.new(mode, (4, 2), color).save(tmp_path / name)
    np.testing.assert_allclose(read_environment(tmp_path / name), np.full((2, 4, 3), 0.5029), atol=1e-3)


def test_a_truncated_map_is_refused(put, tmp_path):
    Image.fromarray(RADIANCE.astype(np.uint8)).save(tmp_path / "a.png")
    whole = [write_exr(tmp_path / "a.exr", {"RGB": RADIANCE}), tmp_path / "a.png", put("a.hdr", HDR)]
    for path in whole:
        data = path.read_bytes()
        for length in (0, 10, len(data) // 2, len(data) * 3 // 4):
            with pytest.raises(InputError, match=f"cut{path.suffix}: "):
                read_environment(put(f"cut{path.suffix}", data[:length]))


def test_an_oversized_map_is_refused(put):
    with pytest.raises(InputError, match=r"90000x90000; an environment\.map"):
        read_environment(put("a.hdr", b"#?RADIANCE\n\n-Y 90000 +X 90000\n"))


@settings(max_examples=150)
@given(st.integers(0, len(HDR)), st.integers(0, len(HDR)), st.binary(max_size=3))
def test_a_mutated_radiance_file_gives_light_or_a_message(put, start, removed, inserted):
    try:
        image = read_environment(put("a.hdr", HDR[:start] + inserted + HDR[start + removed :]))
    except InputError:
        return
    assert np.isfinite(image).all() and (image >= 0).all()


def test_stills_keep_their_pixels(tmp_path):
    write_image(tmp_path / "a.NPY", RADIANCE)
    write_image(tmp_path / "a.png", RADIANCE.astype(np.uint8))
    np.testing.assert_array_equal(np.load(tmp_path / "a.NPY"), RADIANCE)
    with Image.open(tmp_path / "a.png") as picture:
        np.testing.assert_array_equal(picture, RADIANCE.astype(np.uint8))


def _exr(path, channels, **header):
    OpenEXR.File({"type": OpenEXR.scanlineimage, **header}, channels).write(str(path))
    return path


@pytest.mark.parametrize(
    ("chromaticities", "stored", "wanted"),
    [
        ((1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3), (0.4124, 0.2126, 0.0193), (1, 0, 0)),
        (
            (0.708, 0.292, 0.17, 0.797, 0.131, 0.046, 0.3127, 0.329),
            (0.3293, 0.9195, 0.088),
            (0, 1, 0),
        ),  # BT.2087
        ((0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767), (1, 1, 1), (1, 1, 1)),  # ACES's white
    ],
)
def test_an_exr_with_other_primaries_is_converted(tmp_path, chromaticities, stored, wanted):
    path = _exr(tmp_path / "a.exr", {"RGB": np.full((2, 4, 3), stored, "f4")}, chromaticities=chromaticities)
    assert read_environment(path)[0, 0] == pytest.approx(wanted, abs=2e-3)


def test_cube_maps_and_chroma_are_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="is a cube map"):
        read_environment(
            _exr(tmp_path / "a.exr", {"RGB": np.ones((24, 4, 3), "f4")}, envmap=OpenEXR.ENVMAP_CUBE)
        )
    with pytest.raises(InputError, match="luminance and chroma"):
        read_environment(
            _exr(tmp_path / "b.exr", {name: np.ones((2, 4), "f2") for name in ("Y", "RY", "BY")})
        )


@pytest.mark.parametrize(("kind", "channels"), [(0, 1), (4, 2), (2, 3), (6, 4)])
def test_a_16_bit_png_keeps_its_depth(put, kind, channels):
    def chunk(name, data):
        return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))

    codes = np.arange(3 * 5 * channels).reshape(3, 5, channels) * 7 + 300
    rows = b"".join(b"\0" + row.astype(">u2").tobytes() for row in codes)
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 5, 3, 16, kind, 0, 0, 0))
    path = put(
        "a.png", b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")
    )
    wanted = np.broadcast_to(codes[..., : 3 if channels > 2 else 1] / 65535 / 12.92, (3, 5, 3))
    np.testing.assert_allclose(read_environment(path), wanted, rtol=1e-5)


def test_a_wide_picture_is_averaged_down_in_linear_light(tmp_path):
    Image.fromarray(255 * (np.indices((6, 12)).sum(axis=0) % 2).astype(np.uint8)).save(tmp_path / "a.png")
    np.testing.assert_allclose(read_environment(tmp_path / "a.png", widest=6), np.full((3, 6, 3), 0.5))


def test_an_exr_still_keeps_its_radiance(tmp_path):
    radiance = 1000 * np.random.default_rng(0).random((5, 7, 3), np.float32)
    write_image(tmp_path / "a.exr", radiance)
    np.testing.assert_array_equal(OpenEXR.File(str(tmp_path / "a.exr")).channels()["RGB"].pixels, radiance)
