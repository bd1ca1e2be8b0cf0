"""Writes presets/maps/room.exr: a room, modelled here and path-traced by Mitsuba 3 from just above its table.

The map is out of focus, as a background is behind something small. It leaves out the sun itself and the
table, which the renderer draws. It takes some minutes; give a smaller number of samples for a quick look.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import mitsuba as mi
import numpy as np
import OpenEXR
import trimesh
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from sandbox.render.stage.environment import MAP_DIR, SUNS
from sandbox.render.stage.sun import directions_of

WIDTH, FACE, BLUR = 2048, 640, 4.0  # pixels: of the map, of each face of a cube, and the blur's radius there
EYE = (0.0, 0.9, 0.0)
LEFT, RIGHT, BACK, FRONT, HIGH = -1.5, 3.2, -3.4, 2.6, 2.9
SKY, SUN = (6.5, 7.4, 8.6), 6.0  # the sun's is over the renderer's, which is seen at the table's exposure

Color = tuple[float, float, float]
PLASTER, PAINT, WHITE = (0.74, 0.71, 0.66), (0.075, 0.13, 0.15), (0.8, 0.8, 0.78)
OAK, WALNUT, CLAY = (0.42, 0.27, 0.14), (0.16, 0.08, 0.04), (0.5, 0.2, 0.1)
BOOKS = [
    (0.5, 0.1, 0.07),
    (0.7, 0.66, 0.55),
    (0.08, 0.16, 0.3),
    (0.6, 0.42, 0.1),
    (0.1, 0.1, 0.1),
    (0.2, 0.3, 0.2),
]
random = np.random.default_rng(4)
parts: dict[tuple[Color, str], list[trimesh.Trimesh]] = {}


def add(mesh: trimesh.Trimesh, color: Color, finish: str = "matte") -> None:
    parts.setdefault((color, finish), []).append(mesh)


def box(low: ArrayLike, high: ArrayLike, color: Color, finish: str = "matte") -> None:
    add(trimesh.creation.box(bounds=np.sort([low, high], axis=0)), color, finish)


def turned(base: ArrayLike, outline: list[tuple[float, float]], color: Color, finish: str = "glazed") -> None:
    upright = trimesh.transformations.rotation_matrix(-np.pi / 2, (1, 0, 0))
    add(
        trimesh.creation.revolve(outline, sections=32).apply_transform(upright).apply_translation(base),
        color,
        finish,
    )


def foliage(center: ArrayLike, radii: ArrayLike, count: int, size: float, color: Color) -> None:
    """Leaves, in clumps."""
    clumps = random.normal(size=(count // 25 + 1, 3))
    clumps *= random.uniform(0.5, 1, (len(clumps), 1)) / np.linalg.norm(clumps, axis=1, keepdims=True)
    places = (
        center + clumps[random.integers(len(clumps), size=count)] * radii + random.normal(0, size, (count, 3))
    )
    along, across = random.normal(size=(2, count, 3)) * (1, 0.6, 1) * size / 2
    corners = places[:, None] + np.stack([-along, 0.55 * across, along, -0.55 * across], axis=1)
    faces = (4 * np.arange(count)[:, None] + (0, 1, 2, 0, 2, 3)).reshape(-1, 3)
    add(trimesh.Trimesh(corners.reshape(-1, 3), faces, process=False), color, "leaf")


def wall(axis: int, place: float, openings: list[tuple[float, float, float, float]], color: Color) -> None:
    """Across x (0) or z (2). Each opening is a window's two ends along it, its sill and its head."""

    def slab(start: float, end: float, low: float, high: float, depths: ArrayLike, paint: Color) -> None:
        near, far = place + np.sign(place) * np.array(depths)
        corners = np.array([(near, low, start), (far, high, end)])
        box(*(corners if axis == 0 else corners[:, ::-1]), paint)

    first, last = (BACK, FRONT) if axis == 0 else (LEFT, RIGHT)
    edges = [first - 0.2, *(edge for opening in openings for edge in opening[:2]), last + 0.2]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        slab(start, end, 0, HIGH, (0, 0.2), color)
        slab(start, end, 0, 0.14, (-0.02, 0), WHITE)
    for start, end, sill, head in openings:
        slab(start, end, -0.1, sill, (0, 0.2), color)
        slab(start, end, head, HIGH, (0, 0.2), color)
        slab(start - 0.05, end + 0.05, sill - 0.04, sill + 0.01, (-0.07, 0.2), WHITE)
        for index, bar in enumerate(np.linspace(start, end, 5)):
            half = (0.05, 0.012)[index % 2]
            slab(bar - half, bar + half, sill, head, (-0.02 if index % 4 == 0 else 0.03, 0.1), WHITE)
        for index, bar in enumerate(np.linspace(sill, head, 5)):
            half = 0.06 if index % 4 == 0 else 0.012
            slab(start, end, bar - half, bar + half, (0.03, 0.09), WHITE)


def curtain(start: ArrayLike, end: ArrayLike) -> None:
    share = np.linspace(0, 1, 60)[:, None]
    line = start + share * np.subtract(end, start) + 0.035 * np.sin(34 * share + 3 * np.sin(9 * share))
    points = [np.insert(line, 1, height, axis=1) for height in (0.03, 2.8)]
    faces = (np.arange(59)[:, None] + (0, 1, 61, 0, 61, 60)).reshape(-1, 3)
    add(trimesh.Trimesh(np.concatenate(points), faces, process=False), (0.78, 0.74, 0.66), "leaf")


def books(start: ArrayLike, length: float) -> None:
    x, y, z = np.asarray(start)
    for _ in range(int(length / 0.036)):
        width, height = random.uniform((0.02, 0.17), (0.05, 0.28))
        box(
            (x, y, z),
            (x + width, y + height, z + random.uniform(0.15, 0.2)),
            BOOKS[random.integers(len(BOOKS))],
        )
        x += width + 0.002


def chair(x: float, z: float) -> None:
    box((x, 0.43, z), (x + 0.44, 0.47, z + 0.42), OAK, "glazed")
    for dx, dz in np.ndindex(2, 2):
        corner = np.array([x + 0.4 * dx, 0, z + 0.39 * dz])
        box(corner, corner + np.array([0.035, 0.45 if dz else 0.9, 0.035]), OAK, "glazed")
    for height in (0.62, 0.8):
        box((x, height, z), (x + 0.44, height + 0.08, z + 0.02), OAK, "glazed")


def build() -> None:
    wall(0, LEFT, [(-2.2, 0.2, 0.55, 2.75)], PLASTER)
    wall(0, RIGHT, [(-0.6, 0.9, 0.9, 2.4)], PLASTER)
    wall(2, BACK, [(-1.3, -0.15, 0.12, 2.5)], PAINT)
    wall(2, FRONT, [(0.5, 2.0, 0.8, 2.5)], PLASTER)
    box((LEFT - 0.2, HIGH, BACK - 0.2), (RIGHT + 0.2, HIGH + 0.1, FRONT + 0.2), WHITE)
    for x in np.arange(LEFT, RIGHT, 0.14):
        for z in np.arange(BACK - random.uniform(0, 1.6), FRONT, 1.6):
            shade = 0.75 + 0.1 * random.integers(5)
            box(
                (x, -0.05, max(z, BACK)),
                (x + 0.137, 0, z + 1.597),
                (0.33 * shade, 0.22 * shade, 0.13 * shade),
                "glazed",
            )
    box((-0.3, 0, -2.5), (2.2, 0.012, -0.9), (0.5, 0.47, 0.42))
    curtain((LEFT + 0.14, -2.75), (LEFT + 0.14, -2.15))
    curtain((LEFT + 0.14, 0.15), (LEFT + 0.14, 0.7))
    curtain((-0.2, BACK + 0.14), (0.2, BACK + 0.14))

    box((0.45, 0.16, BACK + 0.02), (2.0, 0.72, BACK + 0.46), WALNUT, "glazed")
    for x in (0.47, 0.98, 1.49):
        box((x, 0.19, BACK + 0.46), (x + 0.49, 0.69, BACK + 0.475), (0.27, 0.145, 0.07), "glazed")
        turned((x + 0.25, 0.56, BACK + 0.49), [(0, 0), (0.018, 0.018), (0, 0.036)], (0.9, 0.7, 0.35), "metal")
    for x in (0.5, 1.91):
        box((x, 0, BACK + 0.38), (x + 0.04, 0.16, BACK + 0.42), WALNUT)
    vase = [(0, 0), (0.05, 0), (0.09, 0.08), (0.08, 0.17), (0.03, 0.25), (0.04, 0.3), (0, 0.3)]
    turned((0.68, 0.72, BACK + 0.28), vase, WHITE)
    foliage((0.68, 1.22, BACK + 0.28), (0.16, 0.18, 0.12), 260, 0.04, (0.14, 0.25, 0.1))
    turned((1.05, 0.72, BACK + 0.3), [(0, 0), (0.05, 0), (0.13, 0.07), (0, 0.06)], (0.6, 0.42, 0.1))
    books((1.25, 0.72, BACK + 0.15), 0.3)
    turned(
        (1.8, 0.72, BACK + 0.26),
        [(0, 0), (0.07, 0), (0.012, 0.03), (0.012, 0.3), (0, 0.3)],
        (0.9, 0.7, 0.35),
        "metal",
    )
    turned((1.8, 1.0, BACK + 0.26), [(0.16, 0), (0.1, 0.2)], (3.0, 2.0, 1.0), "lamp")
    box((0.85, 1.2, BACK), (1.55, 2.05, BACK + 0.03), OAK)
    box((0.88, 1.23, BACK), (1.52, 2.02, BACK + 0.035), WHITE)
    box((1.0, 1.38, BACK), (1.4, 1.87, BACK + 0.04), CLAY)

    for x in (2.2, 3.15):
        box((x, 0, BACK), (x + 0.03, 2.2, BACK + 0.32), WHITE)
    for y in np.arange(0.08, 2.3, 0.35):
        box((2.2, y, BACK), (3.18, y + 0.03, BACK + 0.32), WHITE)
        books((2.25 + 0.2 * random.integers(2), y + 0.03, BACK + 0.1), 0.6)
    for low, high in [
        ((0, 0.1, 0), (0.9, 0.45, 2)),
        ((0.7, 0.4, 0), (0.9, 0.85, 2)),
        ((0, 0.1, -0.2), (0.9, 0.62, 0)),
    ]:
        box(np.add(low, (2.25, 0, -2.2)), np.add(high, (2.25, 0, -2.2)), (0.45, 0.3, 0.12))
    chair(1.25, -1.9)
    chair(-0.9, 1.6)
    box((-1.1, 0, FRONT - 0.03), (-0.2, 2.1, FRONT), (0.04, 0.035, 0.03))
    turned((-1.1, 0, -2.85), [(0, 0), (0.13, 0), (0.19, 0.36), (0, 0.34)], CLAY, "matte")
    foliage((-1.08, 0.95, -2.85), (0.25, 0.55, 0.25), 330, 0.09, (0.07, 0.2, 0.04))

    box((-40, -0.3, -40), (40, -0.1, 40), (0.11, 0.15, 0.045))
    box((-4, -0.3, -6.0), (4, -0.06, FRONT), (0.34, 0.31, 0.27))
    for angle in np.arange(0, 2 * np.pi, 0.17):
        way, shade = np.array([np.cos(angle), 0, np.sin(angle)]), 0.7 + 0.2 * random.integers(4)
        leaf = (0.09 * shade, 0.16 * shade, 0.035)
        foliage(
            random.uniform(8, 10) * way + (0, 0.5, 0), (1.1, random.uniform(0.6, 1.6), 1.1), 1500, 0.13, leaf
        )
        foliage(
            random.uniform(15, 20) * way + (0, 3, 0), (2.2, random.uniform(1.5, 4), 2.2), 1200, 0.35, leaf
        )


def _material(color: Color, finish: str) -> dict[str, Any]:
    paint = {"type": "rgb", "value": color}
    if finish == "lamp":
        return {"emitter": {"type": "area", "radiance": paint}}
    kinds = {
        "matte": {"type": "twosided", "inner": {"type": "diffuse", "reflectance": paint}},
        "glazed": {"type": "roughplastic", "diffuse_reflectance": paint, "alpha": 0.12},
        "metal": {"type": "roughconductor", "specular_reflectance": paint, "alpha": 0.15},
        "leaf": {"type": "principledthin", "base_color": paint, "diff_trans": 0.8, "roughness": 0.4},
    }
    return {"bsdf": kinds[finish]}


def load(folder: Path, with_sky: bool) -> Any:
    direction, color, _ = SUNS["room"]
    scene: dict[str, Any] = {
        "type": "scene",
        "sky": {"type": "constant", "radiance": {"type": "rgb", "value": SKY}},
        "sun": {
            "type": "directional",
            "direction": np.negative(direction).tolist(),
            "irradiance": {"type": "rgb", "value": np.multiply(color, SUN).tolist()},
        },
    }
    if not with_sky:
        del scene["sky"]
    for index, (key, meshes) in enumerate(parts.items()):
        trimesh.util.concatenate(meshes).export(path := folder / f"{index}.ply")
        scene[f"part{index}"] = {"type": "ply", "filename": str(path), "face_normals": True} | _material(*key)
    return mi.load_dict(scene)


def _smoothed(light: NDArray[Any], guides: NDArray[Any]) -> NDArray[Any]:
    """Over ever wider steps, but only within one plane. The guides are the position and the normal."""
    position, normal = guides[..., :3], guides[..., 3:6]
    for step in (1, 2, 4, 8, 16):
        total, weights = np.zeros_like(light), np.zeros((*light.shape[:2], 1))
        for dy, dx in np.ndindex(3, 3):
            rows, columns = (np.clip(np.arange(FACE) + step * (each - 1), 0, FACE - 1) for each in (dy, dx))
            other, offset = guides[rows][:, columns], position[rows][:, columns] - position
            apart = (offset * normal).sum(axis=-1) ** 2 / 0.03**2 + (offset**2).sum(axis=-1) / 0.25**2
            weight = np.exp(-apart - 6 * ((other[..., 3:6] - normal) ** 2).sum(axis=-1))[..., None]
            total, weights = total + weight * light[rows][:, columns], weights + weight
        light = total / weights
    return light


def _face(scenes: list[Any], sensor: Any, samples: int) -> NDArray[Any]:
    """What is seen directly or lit by the sun has no noise. The rest of the light is smoothed."""

    def render(scene: Any, count: int, **integrator: Any) -> NDArray[Any]:
        return np.array(mi.render(scene, sensor=sensor, integrator=mi.load_dict(integrator), spp=count))

    whole, sunlit = scenes
    guides = render(whole, 2, type="aov", aovs="p:position,n:geo_normal,a:albedo")[..., -9:]
    guides[..., 3:6] *= np.sign(((EYE - guides[..., :3]) * guides[..., 3:6]).sum(axis=-1, keepdims=True))
    lamps = render(sunlit, 2, type="path", max_depth=1)
    sharp = render(whole, 4, type="path", max_depth=1) + render(sunlit, 4, type="path", max_depth=2) - lamps
    rest, albedo = render(whole, samples, type="path", max_depth=7) - sharp, guides[..., 6:] + 0.02
    return np.maximum(sharp + albedo * _smoothed(rest / albedo, guides), 0)


def panorama(scenes: list[Any], samples: int) -> NDArray[np.float32]:
    """From six views a little wider than a cube's faces, so that each can be blurred by itself."""
    rows, columns = np.indices((WIDTH // 2, WIDTH)).reshape(2, -1)
    directions = directions_of(rows, columns, (WIDTH // 2, WIDTH))
    result, reach = np.zeros((len(rows), 3), np.float32), 1.05
    disc = np.clip(BLUR + 0.5 - np.hypot(*(np.indices((15, 15)) - 7)), 0, 1)
    for forward in np.r_[np.eye(3), -np.eye(3)]:
        up = np.array([0.0, 0, 1] if forward[1] else [0, 1, 0])
        sensor = {
            "type": "perspective",
            "fov": 2 * np.degrees(np.arctan(reach)),
            "to_world": mi.ScalarTransform4f().look_at(EYE, (EYE + forward).tolist(), up.tolist()),
            "film": {"type": "hdrfilm", "width": FACE, "height": FACE, "rfilter": {"type": "box"}},
        }
        count = 3 * samples if forward[2] < 0 else samples  # cameras look that way
        face = ndimage.convolve(
            _face(scenes, mi.load_dict(sensor), count), disc[..., None] / disc.sum(), mode="nearest"
        )
        mine = directions @ forward >= np.abs(directions).max(axis=1)
        flat = (
            directions[mine]
            @ np.array([-up, np.cross(forward, up)]).T
            / (directions[mine] @ forward)[:, None]
        )
        places = (flat.T / reach + 1) * FACE / 2 - 0.5
        result[mine] = np.transpose(
            [ndimage.map_coordinates(face[..., c], places, order=1) for c in range(3)]
        )
    return result.reshape(WIDTH // 2, WIDTH, 3)


if __name__ == "__main__":
    mi.set_variant("scalar_rgb")
    build()
    with tempfile.TemporaryDirectory() as scratch:
        picture = panorama(
            [load(Path(scratch), sky) for sky in (True, False)], int(sys.argv[1]) if sys.argv[1:] else 20
        )
    MAP_DIR.mkdir(exist_ok=True)
    header = {"compression": OpenEXR.DWAB_COMPRESSION, "type": OpenEXR.scanlineimage}
    OpenEXR.File(header, {"RGB": picture.astype(np.float16)}).write(str(MAP_DIR / "room.exr"))
