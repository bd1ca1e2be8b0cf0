"""The reference mode against Mitsuba 3, which traces the exact shapes as smooth dielectrics.

The yardstick is Mitsuba against itself with the shape moved out by a fifth of a cell. Run this file for
the table in docs/results.md.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import trimesh
from optics import ball, bare_scene, colourful, fill, write_environment

from sandbox import Renderer
from sandbox.metrics import error_map

CELL = 0.02  # the ball is 15 cells in radius
CENTER = np.array([0.5, 0.5, 0.5])
CAMERA = {"position": (1.3, 1.25, 1.9), "target": (0.5, 0.5, 0.5), "fov": 28}
BOX = np.array([0.24, 0.16, 0.2])
RING, TUBE = 0.25, 0.12
DROPS = [((0.42, 0.44, 0.36), 0.24), ((0.72, 0.68, 0.78), 0.13)]


def _in_torus(points):
    x, y, z = (points - CENTER).T
    return np.hypot(np.hypot(x, y) - RING, z) < TUBE


def _spheres(spheres):
    return lambda mi, grow, folder: [
        {"type": "sphere", "center": list(center), "radius": radius + grow} for center, radius in spheres
    ]


def _box(mi, grow, folder):
    return [{"type": "cube", "to_world": mi.ScalarTransform4f().translate(CENTER).scale(BOX + grow)}]


def _torus(mi, grow, folder):
    mesh = trimesh.creation.torus(RING, TUBE + grow, major_sections=160, minor_sections=80)
    mesh.apply_translation(CENTER).export(folder / "torus.ply")
    return [{"type": "ply", "filename": str(folder / "torus.ply")}]


SHAPES = {
    "ball": (ball(CENTER, 0.3), _spheres([(CENTER, 0.3)])),
    "box": (lambda points: (np.abs(points - CENTER) < BOX).all(axis=1), _box),
    "torus": (_in_torus, _torus),
    "two drops": (lambda points: ball(*DROPS[0])(points) | ball(*DROPS[1])(points), _spheres(DROPS)),
}


def _mitsuba(name, grow, environment, size, samples, folder):
    import mitsuba as mi

    mi.set_variant("scalar_rgb")
    return path_traced(SHAPES[name][1](mi, grow, folder), CAMERA, environment, size, samples)


def path_traced(shapes, camera, environment, size, samples, has_media=False):
    """Radiance of these shapes as water, unless they have a material, and which pixels they cover."""
    import mitsuba as mi

    mi.set_variant("scalar_rgb")
    glass = {"type": "dielectric", "int_ior": 1.333, "ext_ior": 1.0}
    film = {"type": "hdrfilm", "width": size[0], "height": size[1], "rfilter": {"type": "box"}}
    half_turn = mi.ScalarTransform4f().rotate([0, 1, 0], 180)  # the centre of Mitsuba's maps faces +z
    scene = {
        "type": "scene",
        "sensor": {
            "type": "perspective",
            "fov": camera["fov"],
            "fov_axis": "y",
            "to_world": mi.ScalarTransform4f().look_at(camera["position"], camera["target"], [0, 1, 0]),
            "film": film,
            "sampler": {"type": "ldsampler"},
        },
        "light": {"type": "envmap", "filename": environment, "to_world": half_turn},
        **{f"s{i}": {"bsdf": glass} | s for i, s in enumerate(shapes)},
    }
    loaded = mi.load_dict(scene)
    kind, bounces = ("volpathmis", 4096) if has_media else ("path", 32)
    path = mi.load_dict({"type": kind, "max_depth": bounces, "rr_depth": min(bounces, 256)})
    depth = np.array(mi.render(loaded, integrator=mi.load_dict({"type": "depth"}), spp=4))
    return np.array(mi.render(loaded, integrator=path, spp=samples))[..., :3], depth[..., 0] > 0


def to_srgb(radiance):
    linear = np.clip(radiance, 0, 1)
    return np.round(
        255 * np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    ).astype(np.uint8)


def errors(name, environment, folder, size=(200, 200), samples=256, modes=("traced",)):
    """Mean FLIP error over the liquid of each mode, and of the "yardstick"; and the pictures."""
    truth, liquid = _mitsuba(name, 0.0, environment, size, samples, folder)
    images = {"yardstick": _mitsuba(name, CELL / 5, environment, size, samples, folder)[0]}
    particles = fill(SHAPES[name][0], (0, 0, 0), (1, 1, 1), CELL / 2)
    with Renderer(bare_scene(environment, CAMERA), size) as renderer:
        images |= {mode: renderer.render(particles, mode) for mode in modes}
    pictures = {key: to_srgb(image) for key, image in ({"truth": truth} | images).items()}
    return {
        key: float(error_map(pictures[key], pictures["truth"])[liquid].mean()) for key in images
    }, pictures


def doc_table():
    from benchmarks.tables import table

    modes = ("layered", "two-sided", "single", "two-sided:paper", "single:paper")
    with tempfile.TemporaryDirectory() as scratch:
        map_file = write_environment(Path(scratch, "map.exr"), colourful)
        found = {
            shape: errors(shape, map_file, Path(scratch), modes=("traced", *modes))[0] for shape in SHAPES
        }
    rows = (
        (shape.capitalize(), *map(row.get, ("traced", "yardstick", *modes))) for shape, row in found.items()
    )
    titles = (
        "Shape",
        "`traced`",
        "Mitsuba, with the shape moved out a fifth of a cell",
        *map("`{}`".format, modes),
    )
    return table(titles, rows)


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))  # for benchmarks/
    print(doc_table())
