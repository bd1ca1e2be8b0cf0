"""The buffer views: what the methods work from, shown as it is."""

from sandbox.methods.declaration import Covers, Method, Need, Shows
from sandbox.methods.options import SURFACE, THICKNESS


def _view(name: str, about: str, shows: Shows, rank: int, *needs: Need) -> Method:
    return Method(
        name,
        about,
        "methods/buffer.frag",
        needs={Need.FRONT, Need.BACKGROUND, *needs},
        options=(*SURFACE, THICKNESS) if Need.THICKNESS in needs else SURFACE,
        covers=Covers.IMAGE,
        shows=shows,
        defines=("SHOW_" + name.upper().replace("-", "_"),),
        rank=rank,
    )


PARTICLES_VIEW = Method(
    "particles",
    "the particles, coloured by speed",
    "methods/particles.frag",
    needs={Need.BACKGROUND},
    covers=Covers.SPLATS,
    shows=Shows.SPEED,
    rank=10,
)
DEPTH_VIEW = _view("depth", "view depth of the front surface", Shows.DEPTH, 20)
BACK_DEPTH_VIEW = _view("back-depth", "view depth of the back surface", Shows.DEPTH, 21, Need.BACK)
NORMALS_VIEW = _view("normals", "world normals of the front surface", Shows.DIRECTION, 22)
THICKNESS_VIEW = _view(
    "thickness", "metres of liquid along the line of sight", Shows.LENGTH, 23, Need.THICKNESS
)
