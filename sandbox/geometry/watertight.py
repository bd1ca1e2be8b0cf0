"""Makes any triangles enclose a volume: welded, wound outward, with holes closed or the surface thickened."""

import numpy as np
from numpy.typing import NDArray

from sandbox.errors import InputError

_WELD = 1e-6  # vertices this close, as a share of the mesh's size, are one vertex
_FLAT = 1e-6  # a mesh that fills less of the cube round it is a sheet
_LARGEST_HOLES = 0.05  # as a share of the surface; smaller holes are closed over
_WALL = 0.02  # the thickness given to an open surface, as a share of the mesh's size

Points = NDArray[np.float64]
Faces = NDArray[np.int32]


def welded(vertices: Points, faces: NDArray[np.int64]) -> tuple[Points, Faces]:
    """Join the copies of a vertex that texture seams and STL make, and drop collapsed or repeated faces."""
    used, faces = np.unique(faces, return_inverse=True)
    vertices = vertices[used]
    size = max(float(np.ptp(vertices, axis=0).max()), 1e-300)
    steps = np.rint((vertices - vertices.min(axis=0)) / (_WELD * size)).astype(np.int64)
    _, first, renumber = np.unique(steps @ [1 << 42, 1 << 21, 1], return_index=True, return_inverse=True)
    kept = renumber[faces.reshape(-1, 3)].astype(np.int32)
    kept = kept[(kept != np.roll(kept, 1, axis=1)).all(axis=1)]
    if len(kept) == 0:
        raise InputError("is not watertight: its triangles have no area")
    _, distinct = np.unique(np.sort(kept, axis=1), axis=0, return_index=True)
    return vertices[first], kept[np.sort(distinct)]


def _agreeing(vertices: Points, faces: Faces) -> tuple[Faces, NDArray[np.intp]]:
    """Faces turned as their neighbours are, and the shell that each is part of."""
    from scipy.sparse import coo_array, csgraph

    count = len(faces)
    tails, heads = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(tails, heads).astype(np.int64) * len(vertices) + np.maximum(tails, heads)
    order = np.argsort(keys, kind="stable")
    _, starts, uses = np.unique(keys[order], return_index=True, return_counts=True)
    one, other = order[starts[uses == 2]], order[starts[uses == 2] + 1]
    # Node f is face f as it is, and node f + count is its reverse; joined nodes agree with each other.
    clash = np.where(tails[one] == tails[other], count, 0)
    links = (np.r_[one // 3, one // 3 + count], np.r_[other // 3 + clash, other // 3 + count - clash])
    _, sides = csgraph.connected_components(coo_array((np.ones(len(links[0])), links), (2 * count,) * 2))
    _, shell = np.unique(np.minimum(sides[:count], sides[count:]), return_inverse=True)
    flip = sides[:count] > sides[count:]
    flip ^= (np.bincount(shell, flip) > np.bincount(shell) / 2)[shell]  # keep most of a shell as it was
    return np.where(flip[:, None], faces[:, ::-1], faces), shell


def _rim(faces: Faces) -> tuple[Faces, NDArray[np.intp]]:
    """The edges that no other runs back along, and the face of each."""
    edges = np.c_[faces.ravel(), np.roll(faces, -1, axis=1).ravel()]
    keys, ways = (
        edges.min(axis=1).astype(np.int64) << 32 | edges.max(axis=1),
        np.where(edges[:, 0] < edges[:, 1], 1, -1),
    )
    which = np.unique(keys, return_inverse=True)[1]
    surplus = np.bincount(which, ways)[which] * ways
    candidates = np.flatnonzero(surplus > 0)
    candidates = candidates[np.argsort(which[candidates], kind="stable")]
    rank = np.arange(len(candidates)) - np.searchsorted(which[candidates], which[candidates])
    lone = np.sort(candidates[rank < surplus[candidates]])
    return edges[lone], lone // 3


def as_solid(vertices: Points, faces: Faces) -> tuple[Points, Faces, str | None]:
    """With each shell facing the air. If the surface had no inside and is now a thin wall, also why not."""
    faces, shell = _agreeing(vertices, faces)
    rim, owners = _rim(faces)
    patches, patched = _patches(rim, shell[owners])
    whole, shells = np.r_[faces, patches], np.r_[shell, patched]
    corners = vertices[whole] - vertices.mean(axis=0)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas, size = np.linalg.norm(normals, axis=1), np.ptp(vertices, axis=0).max()
    if not areas.any():
        raise InputError("is not watertight: its triangles have no area")
    volumes = np.bincount(shells, np.einsum("ij,ij->i", normals, corners[:, 0])) / 6
    reverses = _inside_out(corners, shells, volumes, _FLAT * size**3)
    whole = np.where(reverses[shells, None], whole[:, ::-1], whole).astype(np.int32)
    if (holes := areas[len(faces) :].sum() / areas[: len(faces)].sum()) > _LARGEST_HOLES:
        why = f"its holes come to {holes:.0%} of its surface, so it has no inside"
    elif np.abs(volumes).sum() <= _FLAT * size**3:
        why = "it is a sheet with no volume"
    else:
        return vertices, whole, None
    is_open = np.isin(np.arange(len(volumes)), shell[owners]) | (np.abs(volumes) <= _FLAT * size**3)
    points, walls = _thickened(vertices, faces[is_open[shell]], shell[is_open[shell]], _WALL * size)
    used, renumbered = np.unique(np.r_[walls, whole[~is_open[shells]] + len(points)], return_inverse=True)
    return np.r_[points, vertices][used], renumbered.reshape(-1, 3).astype(np.int32), why


def _thickened(
    vertices: Points, faces: Faces, shell: NDArray[np.intp], thickness: float
) -> tuple[Points, Faces]:
    """A copy of the surface to either side, joined round the rim. Shells that touch are thickened apart."""
    own, faces = np.unique(shell[:, None].astype(np.int64) << 32 | faces, return_inverse=True)
    vertices, faces = vertices[own & 0xFFFFFFFF], faces.reshape(-1, 3)
    edges = np.diff(vertices[faces], axis=1)
    normals = np.cross(edges[:, 0], edges[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    # Each vertex moves by as nearly one unit along the normals of all its faces as it can.
    squares, sums = np.zeros((len(vertices), 3, 3)), np.zeros((len(vertices), 3, 1))
    np.add.at(squares, faces, (normals[:, :, None] * normals[:, None])[:, None])
    np.add.at(sums, faces, normals[:, None, :, None])
    damping = 0.01 * np.trace(squares, axis1=1, axis2=2)[:, None, None] + 1e-9
    shift = thickness / 2 * np.linalg.solve(squares + damping * np.eye(3), sums)[..., 0]
    (tail, head), count = _rim(faces)[0].T, len(vertices)
    edging = np.r_[np.c_[head, tail, tail + count], np.c_[head, tail + count, head + count]]
    return np.r_[vertices + shift, vertices - shift], np.r_[faces, faces[:, ::-1] + count, edging]


def _patches(rim: Faces, shells: NDArray[np.intp]) -> tuple[Faces, NDArray[np.intp]]:
    """A fan of triangles over each hole, from the hole's lowest-numbered vertex; and their shells."""
    from scipy.sparse import coo_array, csgraph

    if len(rim) == 0:
        return np.empty((0, 3), np.int32), shells
    size = int(rim.max()) + 1
    _, hole = csgraph.connected_components(coo_array((np.ones(len(rim)), tuple(rim.T)), (size, size)))
    _, hubs = np.unique(hole, return_index=True)
    fans = np.c_[rim[:, 1], rim[:, 0], hubs[hole[rim[:, 0]]]]
    real = (fans[:, :2] != fans[:, 2:]).all(axis=1)
    return fans[real], shells[real]


def _inside_out(corners: Points, shell: NDArray[np.intp], volumes: Points, least: float) -> NDArray[np.bool_]:
    """Which shells to reverse. One that lies within a larger is turned with it, so a cavity stays one.

    A shell with no more than the `least` volume holds no other.
    """
    reverses = volumes < 0
    if reverses.all() or not reverses.any():
        return reverses
    low, high = np.full((len(volumes), 3), np.inf), np.full((len(volumes), 3), -np.inf)
    np.minimum.at(low, shell, corners.min(axis=1))
    np.maximum.at(high, shell, corners.max(axis=1))
    by_x = np.argsort(low[:, 0])
    firsts, ends = (np.searchsorted(low[by_x, 0], side[:, 0]) for side in (low, high))
    is_placed = np.zeros(len(volumes), bool)
    for outer in np.argsort(-np.abs(volumes))[: np.count_nonzero(np.abs(volumes) > least)]:
        if not is_placed[outer]:
            near = by_x[firsts[outer] : ends[outer]]
            inner = near[
                ((low[near] > low[outer]) & (high[near] < high[outer])).all(axis=1) & ~is_placed[near]
            ]
            reverses[inner], is_placed[inner], is_placed[outer] = reverses[outer], True, True
    return reverses
