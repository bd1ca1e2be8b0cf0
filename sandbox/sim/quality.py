"""How finely a scene is simulated, and whether that fits the limits. Imports no Taichi."""

import math

from sandbox.errors import InputError, suggest
from sandbox.geometry.shapes import center_and_half_size, share_of_box
from sandbox.host.limits import MAX_GRID_CELLS, MAX_PARTICLES
from sandbox.scene import FASTEST, QUALITIES, Liquid, LiquidFill, Mesh, Scene, drain_keys

PARTICLES_PER_CELL = 8

# What each level aims for. `high` gives the dam-break preset cells of 1/32 m.
_PARTICLES = {"low": 13_000, "medium": 36_000, "high": 98_304, "ultra": 1_000_000, "auto": 98_304}
# A scene is budgeted as at least this full, because people pour, and empty cells cost memory.
_LEAST_FILL = 0.1
# Emitters can fill a tank, but spend most of their time with far less in it.
_MOST_POURED_FILL = 0.25
_CELLS_ACROSS = 3  # the fewest along the tank's shortest side that still let liquid flow past itself
_MOST_CELLS_PER_PARTICLE = 8  # bounds what _CELLS_ACROSS may cost in a very thin tank
_FEWEST_LIVE = 6_000  # particles, however slow the computer
_FEWEST_TRACERS = 0.25  # of their usual number; in cells this coarse, dye looks much the same with them all
_SHORTEST, _LONGEST = 1e-4, 1e5  # metres; products of lengths within these fit in single precision


def cell_size(scene: Scene, quality: str) -> float:
    """The side of a grid cell in metres: the scene's own if it gives one."""
    if quality not in QUALITIES:
        raise InputError(f"quality: unknown level '{quality}'; {suggest(quality, QUALITIES)}")
    return scene.solver.cell_size or cell_size_for(scene, _PARTICLES[quality])


def _budgeted_volume(scene: Scene) -> float:
    tank = math.prod(scene.tank.size)
    # Once a drain has opened, it is taken to keep up with the emitters.
    until = min((drain_keys(drain).start for drain in scene.drain), default=1e9)
    poured = 0.0
    for emitter in (each for each in scene.emitter if not each.blows_air):
        seconds = (until if emitter.stop is None else min(emitter.stop, until)) - emitter.start
        poured += math.pi * emitter.radius**2 * math.hypot(*emitter.velocity) * max(seconds, 0)
    liquid = _seeded_volume(scene) + min(poured, _MOST_POURED_FILL * tank)
    return min(max(liquid, _LEAST_FILL * tank), tank)


def expected_particles(scene: Scene, quality: str) -> float:
    return _budgeted_volume(scene) * PARTICLES_PER_CELL / cell_size(scene, quality) ** 3


def tracer_share(scene: Scene, quality: str) -> float:
    """Of dye's usual number. They can cost more than the liquid, so `auto` thins them with the particles."""
    share = expected_particles(scene, quality) / _PARTICLES["high"] if quality == "auto" else 1.0
    return min(max(share, _FEWEST_TRACERS), 1.0)


def cell_size_for(scene: Scene, particles: float) -> float:
    """The cell size at which the scene's liquid comes to about this many particles."""
    size = scene.tank.size
    tank = math.prod(size)
    budgeted = (_budgeted_volume(scene) * PARTICLES_PER_CELL / particles) ** (1 / 3)
    finest = (tank / (particles * _MOST_CELLS_PER_PARTICLE)) ** (1 / 3)
    return float(f"{min(budgeted, max(min(size) / _CELLS_ACROSS, finest)):.4g}")


def live_cell_size(scene: Scene, simulated: float, drawn: float) -> float:
    """The finest that should keep up with real time, where so many particles can be simulated, and drawn."""
    # A small scene happens faster, so it needs more substeps for each second.
    tempo = scene.solver.time_scale * math.sqrt(math.hypot(*Scene().tank.size) / math.hypot(*scene.tank.size))
    return cell_size_for(scene, max(min(simulated / max(tempo, 1.0) ** 0.75, drawn), _FEWEST_LIVE))


def grid_shape(scene: Scene, cell: float) -> tuple[int, int, int]:
    """Cells along each axis. They are stretched a little, so that a whole number spans the tank."""
    x, y, z = (max(1, round(min(side / cell, 1e12))) for side in scene.tank.size)
    return x, y, z


def check_limits(scene: Scene, quality: str) -> None:
    """Refuse a scene that the solver cannot hold, before anything is allocated."""
    _check_magnitudes(scene)
    cell = cell_size(scene, quality)
    shape = grid_shape(scene, cell)
    with_ghosts = math.prod(count + 3 for count in shape)  # far more, in a tank a cell or two thick
    if math.prod(shape) > MAX_GRID_CELLS or with_ghosts > 2 * MAX_GRID_CELLS:
        raise InputError(
            f"solver.cell_size: {cell:g} m makes a grid of {' x '.join(map(str, shape))} cells, and the "
            f"limit is {MAX_GRID_CELLS:,}; raise solver.cell_size or shrink tank.size"
        )
    if cell > 2 * min(scene.tank.size) and scene.solver.cell_size:
        raise InputError(
            f"solver.cell_size: {cell:g} m does not fit in a tank {min(scene.tank.size):g} m across; "
            "lower it, or leave it out"
        )
    seeded = _seeded_volume(scene) / math.prod(scene.tank.size) * math.prod(shape) * PARTICLES_PER_CELL
    if seeded > MAX_PARTICLES:
        raise InputError(
            f"solver.cell_size: {cell:g} m makes about {seeded:,.0f} particles, and the limit is "
            f"{MAX_PARTICLES:,}; raise solver.cell_size or use less liquid"
        )


def _check_magnitudes(scene: Scene) -> None:
    if not all(_SHORTEST <= side <= _LONGEST for side in scene.tank.size):
        raise InputError(f"tank.size: every side must be between {_SHORTEST:g} and {_LONGEST:g} m")
    for index, paddle in enumerate(scene.obstacle):
        if (speed := math.pi * math.hypot(*paddle.stroke) / paddle.period) > FASTEST:
            raise InputError(
                f"obstacle[{index}].period: makes the paddle go {speed:g} m/s; the limit is {FASTEST}"
            )


def _seeded_volume(scene: Scene) -> float:
    """An estimate, which counts overlaps twice."""
    return min(sum(_volume_in_tank(shape, scene) for shape in scene.liquid), math.prod(scene.tank.size))


def _volume_in_tank(shape: Liquid, scene: Scene) -> float:
    if isinstance(shape, LiquidFill):
        from sandbox.geometry.fill import FillError, filling_at_start

        try:
            return filling_at_start(shape, scene).volume
        except FillError:  # seeding reports it, unless the scene resumes and needs no fill
            return 0.0
    center, half = center_and_half_size(shape)
    sides = (center + half).clip(0, scene.tank.size) - (center - half).clip(0, scene.tank.size)
    return float(sides.prod()) * (0.5 if isinstance(shape, Mesh) else share_of_box(shape))
