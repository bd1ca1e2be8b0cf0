"""What a person is likely to do next. Its shaders are compiled in time that nothing else wants."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sandbox.app.input.props import in_the_middle
from sandbox.app.view.ladder import TOP
from sandbox.app.view.shot import Shot
from sandbox.app.view.takes import Take
from sandbox.app.view.viewer import Viewer
from sandbox.host.limits import MAX_OBSTACLES
from sandbox.modes import Mode
from sandbox.particles import Particles
from sandbox.render.gl.compiler import Rehearsal
from sandbox.scene import Scene

_ALONG = 12  # particles along each side of the sample
_RIPPLES = (9, 9)


def sample_liquid(scene: Scene, is_dyed: bool = False) -> Particles:
    """A block in the middle of the tank."""
    spacing = min(scene.tank.size) / (2 * _ALONG)
    offsets = np.indices((_ALONG,) * 3).reshape(3, -1).T - _ALONG / 2
    position = np.divide(scene.tank.size, 2) + spacing * offsets
    return Particles(
        position,
        spacing / 2,
        foam=[(*position.mean(axis=0), 1), (0, 0, 0, 1)],  # within any glass prop, and clear of it
        ripples=np.zeros((3, *_RIPPLES)),
        ripple_area=(0, 0, *scene.tank.size[::2]),
        dye=np.ones_like(position) if is_dyed else None,
        dye_tracers=np.c_[position, np.full_like(position, spacing**3)] if is_dyed else None,
    )


def guesses(viewer: Viewer, shot: Shot, others: Sequence[Mode]) -> Iterator[Rehearsal]:
    """The likeliest first. `others` are the modes of the panes that a comparison would show."""

    def guess(
        *props: str, is_dyed: bool = False, is_paused: bool = False, modes: Sequence[Mode] = ()
    ) -> Rehearsal:
        def act(understudy: Viewer) -> None:
            added = (in_the_middle(name, shot.scene.tank.size) for name in props)
            scene = shot.scene.model_copy(
                update={"obstacle": (*shot.scene.obstacle, *added)[-MAX_OBSTACLES:]}
            )
            then = replace(shot, scene=scene, modes=tuple(dict.fromkeys((*shot.modes, *modes))))
            rung = TOP if is_paused or not then.can_be_drafted else viewer.live_rung
            if props:  # they are drawn over what was there
                understudy.rehearse(Take(shot, sample_liquid(scene, is_dyed), rung))
            understudy.rehearse(Take(then, sample_liquid(scene, is_dyed), rung))

        return viewer.rehearsal(shot.scene, act)

    yield guess()
    yield guess(is_paused=True)
    yield guess(is_dyed=True)
    yield guess(modes=others)
    yield guess("ball", "duck")
    yield guess("tumbler")
    yield guess("ice")
    yield guess("duck", "tumbler")
    yield guess("duck", is_dyed=True)
    yield viewer.refining_rehearsal(shot, sample_liquid(shot.scene))
