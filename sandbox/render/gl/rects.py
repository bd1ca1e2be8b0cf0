"""Rectangles of pixels."""

Rect = tuple[int, int, int, int]  # x, y, width, height, from the bottom left
NOWHERE = (0, 0, 0, 0)


def grown(area: Rect, size: tuple[int, int], by: int = 1) -> Rect:
    """On every side, within an image of this size."""
    left, bottom = max(area[0] - by, 0), max(area[1] - by, 0)
    right, top = min(area[0] + area[2] + by, size[0]), min(area[1] + area[3] + by, size[1])
    return left, bottom, right - left, top - bottom


def rescaled(area: Rect, size: tuple[int, int], new_size: tuple[int, int]) -> Rect:
    """The pixels that it touches, in the same image at another size."""
    left, bottom = (area[axis] * new_size[axis] // size[axis] for axis in (0, 1))
    right, top = (-(-(area[axis] + area[axis + 2]) * new_size[axis] // size[axis]) for axis in (0, 1))
    return left, bottom, right - left, top - bottom


def bounding(*areas: Rect) -> Rect:
    """The least rectangle that holds every pixel of these."""
    edges = [(x, y, x + width, y + height) for x, y, width, height in areas if width and height]
    if not edges:
        return NOWHERE
    lefts, bottoms, rights, tops = zip(*edges, strict=True)
    return min(lefts), min(bottoms), max(rights) - min(lefts), max(tops) - min(bottoms)


def common(first: Rect, second: Rect) -> Rect:
    """The pixels that are in both."""
    left, bottom = max(first[0], second[0]), max(first[1], second[1])
    right, top = (min(first[axis] + first[axis + 2], second[axis] + second[axis + 2]) for axis in (0, 1))
    return (left, bottom, right - left, top - bottom) if right > left and top > bottom else NOWHERE


def uncovered(old: Rect, new: Rect) -> list[Rect]:
    """The part of the old rectangle that lies outside the new, in up to four pieces."""
    left, bottom, right, top = old[0], old[1], old[0] + old[2], old[1] + old[3]
    x0, x1 = (min(max(x, left), right) for x in (new[0], new[0] + new[2]))
    y0, y1 = (min(max(y, bottom), top) for y in (new[1], new[1] + new[3]))
    pieces = [(left, bottom, right, y0), (left, y1, right, top), (left, y0, x0, y1), (x1, y0, right, y1)]
    return [(a, b, c - a, d - b) for a, b, c, d in pieces if c > a and d > b]
