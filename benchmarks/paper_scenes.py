"""Scenes like those that each paper drew, for its experiments and its pictures."""

import numpy as np

from sandbox import Particles, Scene, Simulation, load_scene

NO_EFFECTS = [f"effects.{name}=false" for name in ("shadows", "caustics", "foam", "ripples")]
CLEAR = ("material.absorption=[0,0,0]", "material.scattering=[0,0,0]")
UNDER_A_MAP = ("environment.floor=false", "tank.visible=false", "obstacle=[]")  # as Imai et al. and the blog
# Liu et al.'s water fills the view of `pool`, from above or from below.
FROM_ABOVE = ("camera.position=[0.9, 1.35, 1.32]", "camera.target=[0.9, 0.1, 0.6]", "camera.fov=24.0")
FROM_BELOW = ("camera.position=[1.0, 0.04, 0.95]", "camera.target=[1.35, 0.5, 0.3]", "camera.fov=60.0")
WAVELENGTH = 0.45  # metres


def clear_pool(*overrides: str) -> Scene:
    return load_scene("pool", [*NO_EFFECTS, *CLEAR, *overrides])


def waves(amplitude: float, spacing: float = 0.015) -> Particles:
    """`pool`'s water under a standing wave. Each column's particles are spread evenly up to the surface."""
    length, _, width = load_scene("pool").tank.size
    columns = []
    for x in np.arange(spacing / 2, length, spacing):
        for z in np.arange(spacing / 2, width, spacing):
            height = 0.3 + amplitude * np.prod(np.cos(2 * np.pi / WAVELENGTH * np.array([x, z])))
            tops = np.arange(height - spacing / 2, 0, -spacing)
            columns.append(np.stack(np.broadcast_arrays(x, tops, z), axis=1))
    return Particles(np.concatenate(columns), spacing / 2)


def simulated(preset: str, moment: float, count: int) -> Particles:
    """With cells of the size that gives about this many particles, going by a coarse run."""

    def run(*overrides: str) -> Particles:
        with Simulation(load_scene(preset, [*NO_EFFECTS, *overrides]), "cpu", "low") as simulation:
            simulation.advance(moment)
            return simulation.particles()

    coarse = run()
    return run(f"solver.cell_size={4 * coarse.radius * (len(coarse) / count) ** (1 / 3)}")


def split(particles: Particles) -> Particles:
    """The same shape from eight times as many particles."""
    corners = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * particles.radius
    return Particles((particles.position[:, None] + corners).reshape(-1, 3), particles.radius / 2)
