"""The points that splats and drops are made from. liquid/field/roles.glsl says how they are chosen.

A GPU is given every candidate and drops most in its shaders. A software rasteriser would run those on all, on
one core, so there NumPy reads the voxels' roles and passes on only the chosen.
"""

from typing import NamedTuple

import moderngl
import numpy as np

from sandbox.particles import FloatArray
from sandbox.render.gl.device import Geometry
from sandbox.render.gl.frame import Frame, stage
from sandbox.render.liquid.deposit import binned
from sandbox.render.liquid.extent import cloud, particle_points, upload_points
from sandbox.render.liquid.field import field

PLAIN_POINTS = "liquid/splat/particle.vert"
DEEP, SHALLOW, STAND_IN, KEEPS_OWN = 0, 1, 2, 6  # as in liquid/field/roles.glsl


class Source(NamedTuple):
    shader: str
    points: Geometry
    defines: tuple[str, ...] = ()


def _roles(frame: Frame) -> FloatArray:
    return np.frombuffer(field(frame)["voxel_roles"].read(), np.float32)


def _particles_in(frame: Frame, chosen_voxels: np.ndarray) -> FloatArray:
    chosen = np.flatnonzero(chosen_voxels.take(binned(frame).nearest))
    return cloud(frame).particles.position.take(chosen, axis=0)


@stage("drops")
def shallow_particles(frame: Frame) -> Geometry:
    """At least all that might be drops."""
    if not frame.read("software"):
        return particle_points(frame)
    return upload_points(frame, "position", _particles_in(frame, _roles(frame) != DEEP))


@stage("splat")
def splat_sources(frame: Frame, splats: str) -> list[Source]:
    if splats != "fitted":
        return [Source(PLAIN_POINTS, particle_points(frame))]
    grid = cloud(frame).grid
    nx, ny, nz = grid.shape
    if not frame.read("software"):
        return [
            Source("liquid/splat/sources.vert", particle_points(frame)),
            Source("liquid/splat/sources.vert", Geometry(moderngl.POINTS, nx * ny * nz), ("STAND_INS",)),
        ]
    roles = _roles(frame)
    stand_ins = np.flatnonzero(roles >= STAND_IN)
    needed = (roles == SHALLOW) | (roles >= STAND_IN + KEEPS_OWN)
    ways_down = np.array([-1, 1, -nx, nx, -nx * ny, nx * ny] * 2)
    needed[stand_ins + ways_down[roles[stand_ins].astype(np.intp) - STAND_IN]] = False
    cells = np.stack(np.unravel_index(stand_ins, grid.shape, order="F"), axis=1)
    centers = (grid.low + (cells + 0.5) * grid.voxel).astype(np.float32, order="C")
    position = np.concatenate([centers, _particles_in(frame, needed)])
    return [Source(PLAIN_POINTS, upload_points(frame, "position", position))]
