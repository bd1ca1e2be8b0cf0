"""Whole pictures of matte solids and water under a map, against Mitsuba 3's path tracer.

Run this file for the table in docs/results.md. With a folder's name, it also saves the pictures there.
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import optics
from mitsuba_truth import to_srgb
from PIL import Image

from sandbox import Particles, Renderer, Scene
from sandbox.host.resources import PRESET_DIR
from sandbox.metrics import error_map

CAMERA = {"position": (1.5, 1.5, 2.4), "target": (0.5, 0.3, 0.5), "fov": 34}


def box(low, high, color):
    return {"shape": "box", "min": low, "max": high, "color": color, "roughness": 1.0}


def ball(center, radius, color):
    return {"shape": "sphere", "center": center, "radius": radius, "color": color, "roughness": 1.0}


GROUND = box((-1, -0.1, -1), (2, 0, 2), (0.55, 0.52, 0.48))
WALL = box((-0.3, 0, -0.4), (-0.2, 0.9, 1.2), (0.7, 0.25, 0.15))
CUP = {"shape": "mesh", "file": PRESET_DIR / "meshes" / "cup.obj", "scale": 0.7, "position": (0.45, 0, 0.3)}
# The solids, and the water: a ball, a pool in the unit tank, or none.
STAGES = {
    "yard": (
        [
            GROUND,
            WALL,
            ball((0.15, 0.2, 0.75), 0.2, (0.2, 0.5, 0.7)),
            box((0.5, 0, -0.3), (0.9, 0.5, 0), (0.7,) * 3),
        ],
        ("ball", (0.7, 0.45, 0.65), 0.2),
    ),
    "table": (
        [
            GROUND,
            box((0, 0.45, 0), (1, 0.5, 0.8), (0.6, 0.45, 0.25)),
            *(box((x, 0, 0.1), (x + 0.06, 0.45, 0.7), (0.3, 0.3, 0.35)) for x in (0.05, 0.89)),
            ball((0.5, 0.15, 0.6), 0.15, (0.8, 0.8, 0.8)),
            ball((0.3, 0.62, 0.4), 0.12, (0.2, 0.6, 0.2)),
        ],
        None,
    ),
    "cup": (
        [GROUND, WALL, CUP | {"color": (0.75, 0.7, 0.6), "roughness": 1.0}],
        ("ball", (0.8, 0.3, 0.85), 0.15),
    ),
    "basin": (
        [
            GROUND,
            *(box((x, 0, -0.1), (x + 0.1, 0.3, 1.1), (0.6, 0.6, 0.55)) for x in (-0.1, 1)),
            *(box((0, 0, z), (1, 0.3, z + 0.1), (0.6, 0.6, 0.55)) for z in (-0.1, 1)),
            ball((0.4, 0.1, 0.35), 0.1, (0.7, 0.2, 0.1)),
        ],
        ("pool", 0.25),
    ),
}
# The sun's elevation in degrees, or None for an overcast day. It is wide, or a path tracer could not find it
# through water.
SKIES = {"high sun": 62, "low sun": 20, "overcast": None}
SUN_RADIUS = 0.15
FINER = 3  # we draw this many times as large, and average


def sky(elevation):
    def radiance(direction):
        height = np.clip(direction[..., 1:2], 0, 1)
        if elevation is None:
            return (0.35 + 0.7 * height) * np.ones(3)
        up = math.radians(elevation)
        sun = np.array([-0.8 * math.cos(up), math.sin(up), 0.6 * math.cos(up)])
        disc = optics.dot(direction, sun) > math.cos(SUN_RADIUS)
        blue = (1 - height) * np.array([0.3, 0.36, 0.42]) + height * np.array([0.12, 0.2, 0.4])
        return blue + disc * np.array([0.9, 0.82, 0.68]) / SUN_RADIUS**2

    return radiance


def _mitsuba(scene, water, size, samples):
    import mitsuba as mi

    mi.set_variant("scalar_rgb")
    place = mi.ScalarTransform4f

    def cube(low, high):
        return {
            "type": "cube",
            "to_world": place().translate(np.add(low, high) / 2).scale(np.subtract(high, low) / 2),
        }

    shapes = []
    for solid in scene.obstacle:
        bsdf = {"type": "diffuse", "reflectance": {"type": "rgb", "value": list(solid.color)}}
        if solid.shape == "mesh":
            moved = place().translate(solid.position).scale(solid.scale)
            shapes.append({"type": "obj", "filename": str(solid.file), "to_world": moved, "bsdf": bsdf})
        elif solid.shape == "box":
            shapes.append(cube(solid.min, solid.max) | {"bsdf": bsdf})
        else:
            shapes.append(
                {"type": "sphere", "center": list(solid.center), "radius": solid.radius, "bsdf": bsdf}
            )
    if water:
        body = (
            cube((-0.05,) * 3, (1.05, water[1], 1.05))
            if water[0] == "pool"
            else {"type": "sphere", "center": list(water[1]), "radius": water[2]}
        )
        shapes.append(body | {"bsdf": {"type": "dielectric", "int_ior": 1.333, "ext_ior": 1.0}})
    described = {
        "type": "scene",
        "integrator": {"type": "path", "max_depth": 16, "rr_depth": 6},
        "sensor": {
            "type": "perspective",
            "fov": CAMERA["fov"],
            "fov_axis": "y",
            "to_world": place().look_at(CAMERA["position"], CAMERA["target"], [0, 1, 0]),
            "film": {"type": "hdrfilm", "width": size[0], "height": size[1], "rfilter": {"type": "box"}},
            "sampler": {"type": "ldsampler"},
        },
        "light": {
            "type": "envmap",
            "filename": scene.environment.map,
            "to_world": place().rotate([0, 1, 0], 180),
        },
        **{f"shape{index}": shape for index, shape in enumerate(shapes)},
    }
    return np.array(mi.render(mi.load_dict(described), spp=samples))[..., :3]


def _particles(water):
    if water is None:
        return Particles([], 0.01)
    if water[0] == "pool":
        outside = optics.ball((0.4, 0.1, 0.35), 0.1)
        return optics.fill(lambda p: (p[:, 1] < water[1]) & ~outside(p), (0, 0, 0), (1, 1, 1), 0.025)
    return optics.fill(optics.ball(*water[1:]), (0, 0, 0), (1, 1, 1), 0.0125)


def errors(stage, light, folder, size=(160, 120), samples=1024, modes=("traced",), effects=({},)):
    """Mean FLIP error over the whole picture, for each mode with each set of effects; and the pictures."""
    solids, water = STAGES[stage]
    path = optics.write_environment(folder / f"{light}.exr", sky(SKIES[light]))
    plain = optics.bare_scene(path, CAMERA, obstacle=solids, environment={"map": path, "floor": False})
    pictures = [to_srgb(_mitsuba(plain, water, size, samples if water and SKIES[light] else samples // 16))]
    with Renderer(plain, (FINER * size[0], FINER * size[1])) as renderer:
        for switches in effects:
            renderer.scene = Scene.model_validate(plain.model_dump() | {"effects": switches})
            for mode in modes:
                image = renderer.render(_particles(water), mode, 1)
                pictures.append(to_srgb(image.reshape(size[1], FINER, size[0], FINER, 3).mean(axis=(1, 3))))
    return [float(error_map(picture, pictures[0]).mean()) for picture in pictures[1:]], pictures


def doc_table(sheets=None):
    from benchmarks.tables import table

    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in STAGES:
            results = [errors(name, light, Path(scratch), modes=("traced", "two-sided")) for light in SKIES]
            rows += [
                (name.capitalize(), f"`{mode}`", *(f"{found[index]:.3f}" for found, _ in results))
                for index, mode in enumerate(("traced", "two-sided"))
            ]
            if sheets:
                sheet = np.vstack([np.hstack([pictures[row] for _, pictures in results]) for row in (0, 1)])
                Image.fromarray(sheet).save(Path(sheets, f"{name}.png"))
    lights = (f"Sun {high}° high" if high else "Overcast" for high in SKIES.values())
    return table(("Scene", "Mode", *lights), rows)


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))  # for benchmarks/
    print(doc_table(*sys.argv[1:2]))
