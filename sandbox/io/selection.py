"""Which of another tool's particles are liquid. What is left out or mended gets a note."""

import operator
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sandbox.errors import InputError, suggest
from sandbox.formats.cloud import MAX_COORDINATE, Array, Cloud, is_usable
from sandbox.formats.names import LIQUID, WALL, plain_name
from sandbox.formats.parts import PART_NAME
from sandbox.host.reading import refusing
from sandbox.io.staging import distinct, thinned

EVERYTHING = "all"
ALL_DRAWN = "are all drawn"  # in a note on a column that may tell liquids apart
_CONDITION = re.compile(r"\s*([^=!<>]+?)\s*(==?|!=|<=?|>=?)\s*([^=!<>]+?)\s*")
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_DUALSPHYSICS_FLUID = 3  # its Type; 0 to 2 are fixed, moving and floating boundaries
_KINDS = ("type", "parttype", "ptype", "kind", "material", "phase", "species", "tag", "part")
_SAMPLE = 4096
_FEWEST_DISTINCT = 16  # places, without which nothing can be called far from the rest
_FAR = 200  # times the distance within which three quarters of the particles lie
_MOST_BAD_SPEEDS = 0.1
_PILED, _FEWEST_PILED = 64, 100_000  # so many to each place, among so many, are no liquid


def check_select(select: str | None) -> None:
    if select not in (None, EVERYTHING) and not _CONDITION.fullmatch(select or ""):
        raise InputError(f"--select: must be like type=3, type!=0, rho>900 or all, not '{select}'")


def _chosen(cloud: Cloud, written: str, sign: str, given: str) -> Array:
    if (name := plain_name(written)) not in cloud.attributes:
        known = suggest(name, cloud.attributes) if cloud.attributes else "it has none"
        raise InputError(f"--select: has no attribute '{written}'; {known}")
    values, words = cloud.attributes[name](), [word.strip() for word in given.split(",")]
    if values.dtype.kind == "U" and sign not in _ORDERINGS:
        return np.isin(np.char.lower(values), [word.lower() for word in words]) != (sign == "!=")
    with refusing(f"--select: cannot compare '{written}' with '{given}'; one is not a number", ValueError):
        numbers, values = np.array(words, float), values.astype(float)
    if sign in _ORDERINGS:
        return _ORDERINGS[sign](values, numbers[0])
    return np.asarray(np.isclose(values[:, None], numbers, rtol=1e-7, atol=0).any(axis=1) != (sign == "!="))


def _walls(cloud: Cloud) -> tuple[Array | None, str]:
    """Those that the file marks as walls, and how; or None, and a note if it has several kinds."""
    attributes = cloud.attributes
    if "type" in attributes and attributes.keys() & {"idp", "rhop"}:
        types = attributes["type"]()
        if types.dtype.kind in "fiu" and np.isin(types, range(_DUALSPHYSICS_FLUID + 1)).all():
            return types != _DUALSPHYSICS_FLUID, f"Type is not {_DUALSPHYSICS_FLUID}"
    note = ""
    for name, read in attributes.items():
        if not (WALL.fullmatch(name) or LIQUID.fullmatch(name) or name in _KINDS):
            continue
        with suppress(InputError):  # it is not one value for each particle
            kinds, which = np.unique(read(), return_inverse=True)
            if name not in _KINDS and kinds.tolist() == [0, 1]:
                is_wall = bool(WALL.fullmatch(name))
                return which == is_wall, f"{name} is {is_wall:d}"
            if (named := np.array([bool(WALL.fullmatch(str(kind).lower())) for kind in kinds[:100]])).any():
                return np.isin(which, np.flatnonzero(named)), f"{name} is {' or '.join(kinds[:100][named])}"
            if name in _KINDS and 1 < len(kinds) <= 12 and not note:
                words = [f"{kind:g}" if kinds.dtype.kind in "fiu" else str(kind) for kind in kinds]
                note = (
                    f"{name} {', '.join(words)} {ALL_DRAWN}; --select {name}={words[0]} picks one, "
                    f"and --liquids {name} draws each as a liquid of its own"
                )
    return None, note


def _parked(position: Array) -> Array:
    """Solvers keep their unused particles far away, often all at one place, and often most of them."""
    sample = thinned(position, _SAMPLE)
    if len(distinct(sample)) < len(sample) / 2:
        sample = thinned(
            position[(position != np.median(sample, axis=0).astype(position.dtype)).any(axis=1)], _SAMPLE
        )
    if len(places := distinct(sample).astype(np.float64)) < _FEWEST_DISTINCT:
        return np.abs(position).max(axis=1) >= np.float64(MAX_COORDINATE)
    middle = np.median(places, axis=0)
    reach = _FAR * np.quantile(np.abs(places - middle).max(axis=1), 0.75)
    return np.logical_or.reduce(
        [(c < m - reach) | (c > m + reach) for c, m in zip(position.T, middle, strict=True)]
    )


def _without(cloud: Cloud, unwanted: Array, what: str) -> Cloud:
    if not (count := int(unwanted.sum())):
        return cloud
    return replace(cloud.rows(~unwanted), notes=(*cloud.notes, f"left out {count:,} {what}"))


def _with_usable_velocity(cloud: Cloud) -> Cloud:
    if cloud.velocity is None or is_usable(cloud.velocity):
        return cloud
    with np.errstate(invalid="ignore"):
        bad = ~np.asarray((np.abs(cloud.velocity) < np.float64(MAX_COORDINATE)).all(axis=1))
    if (count := int(bad.sum())) > max(_MOST_BAD_SPEEDS * len(bad), 3):
        raise InputError(
            f"velocity of particle {bad.argmax() + 1}, and of {count - 1:,} more, is NaN or too large"
        )
    note = f"took {count:,} of the velocities, which were NaN or too large, as zero"
    return replace(cloud, velocity=np.where(bad[:, None], 0, cloud.velocity), notes=(*cloud.notes, note))


def liquid_of(cloud: Cloud, select: str | None, in_sequence: bool) -> Cloud:
    """`select` is a condition on an attribute, "all", or None for whatever seems to be liquid."""
    condition = _CONDITION.fullmatch(select or "")
    if cloud.with_walls and (select == EVERYTHING or (condition and plain_name(condition[1]) == PART_NAME)):
        cloud = cloud.with_walls()
    if condition and len(cloud.position):
        cloud = cloud.rows(_chosen(cloud, *condition.groups()))
    elif select is None and len(cloud.position):
        walls, how = _walls(cloud)
        if walls is not None:
            cloud = _without(cloud, walls, f"wall particles, whose {how}; --select all keeps them")
        elif how:
            cloud = replace(cloud, notes=(*cloud.notes, how))
    if cloud.is_ours or not len(cloud.position):
        return _with_usable_velocity(cloud)
    cloud = _without(cloud, _parked(cloud.position), "particles that are parked far from the rest")
    count, places = len(cloud.position), len(distinct(thinned(cloud.position, _SAMPLE)))
    if in_sequence and places == 1 and count > _FEWEST_DISTINCT:
        cloud = _without(cloud, np.ones(count, bool), "particles that are all parked at one place")
    elif count > _FEWEST_PILED and places < _SAMPLE / 2 and count > _PILED * places:
        raise InputError(f"has {count:,} particles piled on about {places:,} places, which is no liquid")
    return _with_usable_velocity(cloud)
