"""Which glTF files are glass, by the rules of KHR_materials_transmission."""

import base64
import io
import json

import numpy as np
import pytest
from PIL import Image

from sandbox.geometry.glass import glass_of
from sandbox.scene import ObstacleMesh

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]], "f4")
OPAQUE = {"pbrMetallicRoughness": {"metallicFactor": 0}}


def clear(ior=1.5, metal=None, **transmission):
    return {
        "pbrMetallicRoughness": {"metallicFactor": 0} if metal is None else metal,
        "extensions": {
            "KHR_materials_transmission": {"transmissionFactor": 1} | transmission,
            "KHR_materials_ior": {"ior": ior},
        },
    }


def address(kind, data):
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def index_of(folder, *panes, texels=None, uv=(SQUARE,), sampler=None):
    """Of the glass of a file with a pane of each (width, material); None if it is opaque."""
    arrays = [*uv, *(np.c_[SQUARE * (width, 1), [n] * 6].astype("f4") for n, (width, _) in enumerate(panes))]
    sets = {f"TEXCOORD_{n}": n for n in range(len(uv))}
    document = {
        "asset": {"version": "2.0"},
        "buffers": [
            {"uri": address("application/octet-stream", a.tobytes()), "byteLength": a.nbytes} for a in arrays
        ],
        "bufferViews": [{"buffer": n, "byteLength": a.nbytes} for n, a in enumerate(arrays)],
        "accessors": [
            {"bufferView": n, "componentType": 5126, "count": 6, "type": f"VEC{a.shape[1]}"}
            for n, a in enumerate(arrays)
        ],
        "materials": [material or {} for _, material in panes],
        "meshes": [
            {
                "primitives": [
                    {"attributes": {"POSITION": len(uv) + n} | sets} | ({"material": n} if own else {})
                ]
            }
            for n, (_, own) in enumerate(panes)
        ],
        "nodes": [{"mesh": n} for n in range(len(panes))],
        "scenes": [{"nodes": list(range(len(panes)))}],
    }
    if texels is not None:
        Image.fromarray(np.asarray(texels, "u1")).save(picture := io.BytesIO(), "png")
        document["images"] = [{"uri": address("image/png", picture.getvalue())}]
        document |= {"textures": [{"source": 0, "sampler": 0}], "samplers": [sampler or {}]}
    (path := folder / f"{len(list(folder.iterdir()))}.gltf").write_text(json.dumps(document))
    return getattr(glass_of(ObstacleMesh(file=path)), "ior", None)


@pytest.mark.parametrize("name", [{}, {"name": "Material"}, {"name": "1"}])
def test_materials_are_told_apart_by_index(tmp_path, name):
    assert index_of(tmp_path, (9, OPAQUE | name), (1, clear() | name)) is None
    assert index_of(tmp_path, (9, None), (1, clear() | name)) is None
    assert index_of(tmp_path, (1, OPAQUE | name), (9, clear() | name)) == 1.5
    assert index_of(tmp_path, (2, clear(1.3) | name), (3, clear(1.7) | name), (4, OPAQUE | name)) == 1.7


@pytest.mark.parametrize(
    ("metal", "transmission", "wanted"),
    [
        ({"metallicFactor": 1}, 1, None),
        ({}, 1, None),  # the default is 1
        ({"metallicFactor": 0.3}, 1, 1.5),
        ({"metallicFactor": 0.3}, 0.6, None),
    ],
)
def test_metal_lets_no_light_through(tmp_path, metal, transmission, wanted):
    assert index_of(tmp_path, (1, clear(metal=metal, transmissionFactor=transmission))) == wanted


def stripe(share, channel):
    """Ten texels, of which this share on the left is full in one channel. The other channels are opposite."""
    return 255 * ((np.arange(10)[:, None] < 10 * share) == (np.arange(3) == channel))[None]


@pytest.mark.parametrize(("share", "wanted"), [(0, None), (0.4, None), (0.6, 1.5), (1, 1.5)])
def test_transmission_is_a_textures_red_and_metal_its_blue(tmp_path, share, wanted):
    texture = {"index": 0}
    assert index_of(tmp_path, (1, clear(transmissionTexture=texture)), texels=stripe(share, 0)) == wanted
    metal = {"metallicRoughnessTexture": texture}
    assert index_of(tmp_path, (1, clear(metal=metal)), texels=stripe(1 - share, 2)) == wanted


def moved(**transform):
    return {"extensions": {"KHR_texture_transform": transform}}


@pytest.mark.parametrize(
    ("uv", "texture", "sampler", "wanted"),
    [
        ([SQUARE / 4], {}, {}, 1.5),
        ([SQUARE / 4 + np.float32([0, 0.75])], {}, {}, None),  # v counts from the top
        ([SQUARE, SQUARE / 4], {}, {}, None),
        ([SQUARE, SQUARE / 4], {"texCoord": 1}, {}, 1.5),
        ([SQUARE], moved(scale=[0.25, 0.25]), {}, 1.5),
        ([SQUARE / 4], moved(offset=[0.5, 0]), {}, None),
        ([SQUARE / 4 + 1], {}, {}, 1.5),
        ([SQUARE / 4 + 1], {}, {"wrapS": 33071}, None),  # clamped
        ([SQUARE / 4 + 1.75], {}, {"wrapS": 33648, "wrapT": 33648}, 1.5),  # mirrored
    ],
)
def test_only_the_texels_that_the_surface_uses_count(tmp_path, uv, texture, sampler, wanted):
    top_left = np.pad([[255]], (0, 3))
    pane = 1, clear(transmissionTexture={"index": 0} | texture)
    assert index_of(tmp_path, pane, texels=top_left, uv=uv, sampler=sampler) == wanted
