"""Notes on a scene's entries that cannot do what was meant. They never stop it from running."""

import contextlib
import math
from collections.abc import Iterable, Iterator

import numpy as np

from sandbox.geometry.distance_field import signed_distance
from sandbox.geometry.fill import overlap, solids_at_start
from sandbox.geometry.glass import glass_of
from sandbox.geometry.keyframes import camera_at
from sandbox.geometry.mesh_notes import is_animated, missing_files
from sandbox.geometry.sampling import Points, Regions, is_within as is_within, points_in, points_throughout
from sandbox.geometry.shapes import axes_towards, box_corners, world_bounds
from sandbox.scene import (
    SIDES,
    UNPAINTED,
    Camera,
    Emitter,
    LiquidFill,
    Mesh,
    Obstacle,
    Scene,
    Shape,
)
from sandbox.sim.quality import cell_size
from sandbox.sim.runnable import misfit, tight_bounds

_UNITS = (("centimetres", 0.01), ("millimetres", 0.001))
_HUGE_TANK = 40  # metres
_HUGE = 10  # times the tank's longest side
_SUNK = 0.25  # the share of a free body that may start in a solid or a wall, if it is set down roughly
_FLIGHT_STEPS = 1000
_FOLLOWED = 5  # tank diagonals; further from the tank than this, the solver leaves a body where it is
_TOUCHING = 1e-6  # of the tank's longest side; a body that reaches in by less is outside
_ASPECT = 16 / 9


def _numbers(values: Iterable[float]) -> str:
    return "[" + ", ".join(f"{value + 0.0:.4g}" for value in values) + "]"


def _span(bounds: Points) -> str:
    return f"{_numbers(bounds[0])} to {_numbers(bounds[1])}"


def _other_unit(length: float, scene: Scene) -> str:
    """Those in which this length, if it is far too great in metres, would fit the tank."""
    longest = max(scene.tank.size)
    return " or ".join(name for name, metres in _UNITS if 4 * longest < length <= 2 * longest / metres)


def _outside(bounds: Points, scene: Scene, slack: float = 0.0) -> str | None:
    tank = np.array([(0, 0, 0), scene.tank.size])
    if (bounds[0] < tank[1] + slack).all() and (bounds[1] > -slack).all():
        return None
    unit = _other_unit(np.abs(bounds).max(), scene)
    hint = f"lengths are in metres, and these may be {unit}" if unit else "move it in, or enlarge tank.size"
    if not unit and (bounds[0, ::2] < tank[1, ::2]).all() and bounds[1].min() <= 0:
        hint = "the origin is the tank's corner, not its middle"
    elif not unit and bounds[0, 2] >= tank[1, 2] and bounds[0, 1] < tank[1, 2]:
        hint += "; y is up, not z"
    return f"spans {_span(bounds)}, outside the tank, which spans {_span(tank)}; {hint}"


def _named(solids: Regions, indices: Iterable[int]) -> str:
    return ", and ".join(f"obstacle.{index}, which spans {_span(solids.bounds[index])}" for index in indices)


def _buried(
    points: Points, scene: Scene, solids: Regions, depth: float = 0.0, any_solid: bool = False
) -> str | None:
    """What moves may come to uncover them, so it counts only if `any_solid`."""
    left, found = points, []
    for index in solids.near(points):
        if (any_solid or not scene.obstacle[index].moves) and (
            inside := solids.holds(index, left, depth)
        ).any():
            left = left[~inside]
            found.append(index)
    return None if len(left) or not found else f"is inside {_named(solids, found)}"


def _mouth(emitter: Emitter) -> Points:
    """Its centre, and points round its rim."""
    way = np.array(emitter.velocity if any(emitter.velocity) else (0, -1, 0))
    across = np.linalg.svd(way[None])[2][1:]
    angles = np.arange(8) * np.pi / 4
    return emitter.position + emitter.radius * np.r_[[(0, 0)], np.c_[np.cos(angles), np.sin(angles)]] @ across


def _emitters(scene: Scene, solids: Regions) -> Iterator[str]:
    for index, emitter in enumerate(scene.emitter):
        offsets = [key.offset for key in emitter.keyframe] or [(0, 0, 0)]
        mouth = np.concatenate([_mouth(emitter) + offset for offset in offsets])
        if why := _outside(np.array([mouth.min(axis=0), mouth.max(axis=0)]), scene, 1e-6):
            yield f"emitter.{index}: pours nothing: it {why}"
        elif why := _buried(mouth, scene, solids, 1e-3 * emitter.radius):
            yield f"emitter.{index}: pours nothing: at {_numbers(emitter.position)} it {why}; move it clear"


def _liquids_and_drains(scene: Scene, solids: Regions, cell: float) -> Iterator[str]:
    for index, liquid in enumerate(() if scene.resume else scene.liquid):
        if isinstance(liquid, LiquidFill):  # loading has checked it
            continue
        bounds = world_bounds(liquid)
        if why := _outside(bounds, scene) or _buried(
            points_in(liquid, scene)[0], scene, solids, any_solid=True
        ):
            yield f"liquid.{index}: makes no particles: it {why}"
        elif (longest := np.ptp(bounds, axis=0).max()) < cell / 4:
            yield (
                f"liquid.{index}: is {longest:.3g} m across, and particles are {cell / 2:.3g} m apart, "
                "so it may make none; enlarge it, or lower solver.cell_size"
            )
        elif isinstance(liquid, Mesh) and (why := _too_large(liquid, scene)):
            yield f"liquid.{index}: {why}"
    for index, drain in enumerate(scene.drain):
        points = points_in(drain, scene)[0]
        if why := _outside(world_bounds(drain), scene, cell / 2) or _buried(points, scene, solids, cell / 4):
            yield f"drain.{index}: removes nothing: it {why}"


def _too_large(shape: Shape, scene: Scene) -> str | None:
    """A huge box that only touches the tank may well be a floor or a backdrop."""
    bounds, tank = world_bounds(shape), np.array(scene.tank.size)
    longest, corners = np.ptp(bounds, axis=0).max(), box_corners((0, 0, 0), tank)
    swallows = not isinstance(shape, Mesh) and (signed_distance(shape, corners) <= 0).all()
    is_astray = isinstance(shape, Mesh) or _outside(bounds, scene, 4 * tank.max())
    if not (swallows or (longest > _HUGE * tank.max() and is_astray)):
        return None
    unit = _other_unit(longest, scene)
    hint = f"lengths are in metres, and these may be {unit}" if unit else "lengths are in metres"
    if isinstance(shape, Mesh):
        hint += (
            f"; `size = {tank.min() / 2:.2g}` in place of `scale` makes it that long, "
            "whatever its file's units"
        )
    return (
        f"is {longest:.4g} m long, and {'swallows' if swallows else 'dwarfs'} the tank of {_numbers(tank)} "
        f"m; {hint}"
    )


def _obstacles(scene: Scene, cell: float | None) -> Iterator[str]:
    for index, solid in enumerate(scene.obstacle):
        name, bounds = f"obstacle.{index}", world_bounds(solid)
        longest = np.ptp(bounds, axis=0).max()
        if why := _too_large(solid, scene) or (
            not solid.moves and _outside(bounds, scene, _HUGE * max(scene.tank.size))
        ):
            yield f"{name}: {why}"
        elif cell and longest < cell / 4:
            hint = "set its `size`, in metres" if isinstance(solid, Mesh) else "lengths are in metres"
            yield (
                f"{name}: is {longest:.3g} m long, and the solver's cells are {cell:.3g} m, "
                f"so it is far too small to act on the liquid; {hint}"
            )
        looks_like_bytes = max(solid.color) > 32 and all(float(each).is_integer() for each in solid.color)
        if looks_like_bytes or (max(solid.color) > 1 and not solid.unlit):
            hint = (
                "; if these are from 0 to 255, divide by 255: "
                f"{_numbers(np.round(np.divide(solid.color, 255), 2))}"
            )
            yield (
                f"{name}.color: is {_numbers(solid.color)}, and colours run from 0 to 1, "
                f"so it glows{hint * (max(solid.color) > 2)}"
            )


def _may_come_in(body: Obstacle, bounds: Points, scene: Scene, others: Points) -> bool:
    """Whether it flies in by an open side; or, still beyond one, meets a solid that may send it there."""
    size, gravity = np.array(scene.tank.size), np.array(scene.solver.gravity)
    if _outside(bounds, scene, _FOLLOWED * math.hypot(*size)):
        return False
    way = float(np.linalg.norm(np.abs(bounds).max(axis=0) + size))
    speed, pull = math.hypot(*body.velocity), math.hypot(*gravity)
    seconds = 2 * speed / pull + math.sqrt(2 * way / pull) if pull else way / (speed or math.inf)
    times = np.linspace(0, seconds, _FLIGHT_STEPS)[:, None]
    moves = times * body.velocity + times**2 / 2 * gravity
    if "bottom" not in scene.tank.open:  # it slides on along the ground
        moves[:, 1] = moves[:, 1].clip(min(-bounds[0, 1], 0))
    path = bounds + moves[:, None]
    swept = np.stack([np.minimum(path[:-1, 0], path[1:, 0]), np.maximum(path[:-1, 1], path[1:, 1])], axis=1)
    meets = overlap(swept[:, None], np.r_[[[(0, 0, 0), size]], others]).any(axis=1)
    middle = path[meets.argmax()].mean(axis=0)
    return bool(meets.any() and (np.c_[middle < 0, middle > size].ravel() & scene.tank.is_open).any())


def _astray(index: int, points: Points, scene: Scene, solids: Regions) -> str | None:
    """Of a free body that is outside the tank, or well into one of its walls."""
    body, size, is_open = scene.obstacle[index], np.array(scene.tank.size), np.array(scene.tank.is_open)
    bounds = tight_bounds(body)
    beyond = np.stack([points < 0, points > size], axis=2).reshape(-1, 6)  # each of SIDES
    if why := _outside(bounds, scene, -_TOUCHING * size.max()):
        if _may_come_in(body, bounds, scene, np.delete(solids.bounds, index, axis=0)):
            return None
        is_on_lid = bounds[0, 1] > size[1] / 2 and overlap(bounds[:, ::2], [np.zeros(2), size[::2]])
        return f"is a free body that the liquid will not reach: it {why}" + (
            '; the top has an invisible lid, unless tank.open has "top"'
            * bool(is_on_lid and "top" not in scene.tank.open)
        )
    in_walls = beyond[~beyond[:, is_open].any(axis=1)]  # past an open side, the walls have ended
    if in_walls.any(axis=1).sum() > _SUNK * len(points):
        side = SIDES[in_walls.sum(axis=0).argmax()]
        return (
            f"is a free body that spans {_span(bounds)}, through the {side} of the tank, which spans "
            f"{_span(np.array([(0, 0, 0), size]))}, so it will jump; move it in"
        )
    return None


def _embedded(index: int, points: Points, solids: Regions) -> str | None:
    within = {other: solids.holds(other, points) for other in solids.near(points) if other != index}
    found = [other for other, inside in within.items() if inside.any()]
    if not found or (share := np.any([*within.values()], axis=0).mean()) <= _SUNK:
        return None
    return (
        f"is a free body that starts {'partly ' * bool(share < 1)}inside {_named(solids, found)}, "
        "so it will stick or be thrown out; move it clear"
    )


def _free_bodies(scene: Scene, solids: Regions) -> Iterator[str]:
    for index, body in enumerate(scene.obstacle):
        if body.density is None or _too_large(body, scene):  # which has a note of its own
            continue
        why = misfit(body, scene)
        if not why and not scene.resume:
            points = points_throughout(body)
            why = _astray(index, points, scene, solids) or _embedded(index, points, solids)
        if why:
            yield f"obstacle.{index}: {why}"


def _mesh_files(scene: Scene) -> Iterator[str]:
    for section in ("obstacle", "liquid"):
        for index, shape in enumerate(getattr(scene, section)):
            if not isinstance(shape, Mesh):
                continue
            name = f"{section}.{index}.file: {shape.file.name}"
            # Its shape is good, whatever else it holds.
            with contextlib.suppress(OSError, AttributeError, TypeError):
                if is_animated(shape.file):
                    yield (
                        f"{name} has an animation, which is ignored; an obstacle moves by `keyframe`, "
                        "`spin` or `stroke`"
                    )
                if getattr(shape, "color", None) == UNPAINTED:
                    for missing in dict.fromkeys(missing_files(shape.file)):
                        yield (
                            f"{name} takes its colours or texture from '{missing}', which is missing; "
                            "put that beside it, or give a `color`"
                        )


def _reach_of_liquid(scene: Scene) -> list[Points]:
    """Boxes that hold each liquid as it starts, as it falls, and as it comes to lie."""
    tank = np.array(scene.tank.size)
    if (
        scene.resume
        or scene.emitter
        or any(isinstance(each, LiquidFill) or any(each.velocity) for each in scene.liquid)
    ):
        return [np.array([(0, 0, 0), tank])]
    boxes = [world_bounds(each).clip(0, tank) for each in scene.liquid if not isinstance(each, LiquidFill)]
    boxes = [box for box in boxes if np.ptp(box, axis=0).all()]
    if not boxes or not any(scene.solver.gravity):
        return boxes
    level = sum(np.ptp(box, axis=0).prod() for box in boxes) / tank[::2].prod()
    return [
        *(box * [(1, 0, 1), (1, 1, 1)] for box in boxes),
        np.array([(0, 0, 0), (tank[0], level, tank[2])]),
    ]


def _sees(camera: Camera, box: Points) -> bool:
    """False only if the box is wholly beyond one side of the view."""
    right, up, ahead = axes_towards(np.subtract(camera.target, camera.position))
    half = math.tan(math.radians(camera.fov) / 2)
    inwards = [
        ahead,
        *(half * ahead + way * up for way in (1, -1)),
        *(half * _ASPECT * ahead + way * right for way in (1, -1)),
    ]
    corners = box_corners(*box) - camera.position
    return bool((corners @ np.transpose(inwards) >= 0).any(axis=0).all())


def _camera(scene: Scene, solids: Regions) -> Iterator[str]:
    camera, boxes = scene.camera, _reach_of_liquid(scene)
    views = [camera_at(camera, time) for time in (0.0, *(key.time for key in camera.keyframe))]
    if boxes and not any(_sees(view, box) for view in views for box in boxes):
        reach = np.array([np.min(boxes, axis=(0, 1)), np.max(boxes, axis=(0, 1))])
        yield (
            f"camera: sees no liquid: it looks from {_numbers(camera.position)} to "
            f"{_numbers(camera.target)}, and the liquid lies within {_span(reach)}; aim `target` there, "
            "or leave the camera out"
        )
    elif (
        boxes
        and math.dist(camera.position, boxes[0].mean(axis=0)) * math.tan(math.radians(camera.fov) / 2)
        > 2 * _HUGE * max(scene.tank.size)
        and not camera.keyframe
    ):
        yield (
            f"camera: at {_numbers(camera.position)} it is so far from the tank of "
            f"{_numbers(scene.tank.size)} m that the liquid is a speck; lengths are in metres, "
            "and these may be centimetres"
        )
    elif not camera.keyframe:
        for index, solid in enumerate(scene.obstacle):
            if (
                not solid.moves
                and solids.holds(index, np.array([camera.position]))[0]
                and not glass_of(solid)
            ):
                yield (f"camera: at {_numbers(camera.position)} it is inside {_named(solids, [index])}")


def notes_on(scene: Scene, quality: str = "high", simulated: bool = True) -> list[str]:
    """Each starts with the entry's key. If the liquid comes from files, only the scene's look is judged."""
    cell = cell_size(scene, quality) if simulated else None
    notes = [*_obstacles(scene, cell), *_mesh_files(scene)]
    if cell:
        solids = Regions(solids_at_start(scene), scene)
        notes += [*_free_bodies(scene, solids), *_liquids_and_drains(scene, solids, cell)]
        notes += [*_emitters(scene, solids), *_camera(scene, solids)]
        if max(scene.tank.size) >= _HUGE_TANK:
            unit, factor = _UNITS[max(scene.tank.size) > 400]
            notes.insert(
                0,
                (
                    f"tank.size: is {_numbers(scene.tank.size)} metres, "
                    f"so the liquid will seem to fall very slowly; if these are {unit}, "
                    f"write {_numbers(np.multiply(scene.tank.size, factor))}, and scale the rest alike"
                ),
            )
    return notes
