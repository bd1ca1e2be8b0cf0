"""The buffer views: what the methods work from, shown as it is."""

from sandbox.methods.declaration import Covers, Method, Need, Shows
from sandbox.methods.options import SURFACE


def _view(name: str, about: str, shows: Shows, rank: int, *needs: Need) -> Method:
    return Method(
        name,
        about,
        "methods/buffer.frag",
        needs={Need.FRONT, Need.BACKGROUND, *needs},
        options=SURFACE,
        covers=Covers.IMAGE,
        shows=shows,
        defines=(name.upper().replace("-", "_"),),
        rank=rank,
    )


PARTICLES = Method(
    "particles",
    "the particles, coloured by speed",
    "methods/particles.frag",
    needs={Need.BACKGROUND},
    covers=Covers.SPLATS,
    shows=Shows.SPEED,
    rank=9,
)
DEPTH = _view("depth", "view depth of the front surface", Shows.DEPTH, 10)
BACK_DEPTH = _view("back-depth", "view depth of the back surface", Shows.DEPTH, 11, Need.BACK)
NORMALS = _view("normals", "world normals of the front surface", Shows.DIRECTION, 12)
THICKNESS = _view("thickness", "metres of liquid along the line of sight", Shows.LENGTH, 13, Need.THICKNESS)
