"""Fills the driver's own cache of compiled shaders, from another process and in otherwise idle time.

It runs once for each driver and set of shaders. The window then finds there what the first of each prop,
the first dye and the first pause need. With a driver that keeps no cache, it changes nothing.
"""

import contextlib
import itertools
import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection

from sandbox.app import priority
from sandbox.app.input.props import in_the_middle
from sandbox.app.outbox import Outbox
from sandbox.app.view.drawing_cost import drawing_version
from sandbox.app.view.rehearsal import with_everything
from sandbox.app.view.viewer import Shot, Viewer
from sandbox.errors import SandboxError
from sandbox.host import cache
from sandbox.host.limits import MAX_OBSTACLES
from sandbox.modes import Mode
from sandbox.particles import Particles
from sandbox.render.gl.context import create_context
from sandbox.scene import Scene

_SIZE = (150, 110)


class Precompiler:
    def __init__(self, viewer: Viewer, scene: Scene, particles: Particles, modes: Sequence[Mode]) -> None:
        """The first mode is the one that is showing."""
        self._process = None
        done = cache.entry("shaders", drawing_version(viewer.pipeline.device.ctx))
        if cache.recall(done) is not None:
            return
        few = Particles(
            particles.position[:200], particles.radius, ripples=particles.ripples[:, :9, :9],
            ripple_area=particles.ripple_area,
        )  # fmt: skip
        context = multiprocessing.get_context("spawn")
        theirs, ours = context.Pipe(duplex=False)  # as arguments, `start` would wait until they were read
        self._process = context.Process(target=_run, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()
        with contextlib.closing(Outbox(ours)) as outbox:
            outbox.send((done, scene, few, list(modes), viewer.quality))

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.join()


def _run(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the window too, which then ends this
    with contextlib.suppress(SandboxError, OSError, EOFError):  # the window reports whatever it meets itself
        priority.give_way(priority.MUCH)
        done, scene, particles, modes, quality = connection.recv()
        viewer, window = Viewer(create_context(as_the_window=True), scene), multiprocessing.parent_process()
        viewer.set_quality(quality)
        for _ in _compile(viewer, scene, particles, modes):
            if window and not window.is_alive():
                return
        cache.keep(done, [])


def _compile(viewer: Viewer, scene: Scene, particles: Particles, modes: list[Mode]) -> Iterator[None]:
    """The likeliest first: plain drafts, the full look and the reference, and then drafts with glass."""
    serials = itertools.count()

    def draw(props: tuple[str, ...], is_dyed: bool) -> None:
        obstacles = (*scene.obstacle, *(in_the_middle(name, scene.tank.size) for name in props))
        with_props = scene.model_copy(update={"obstacle": obstacles[-MAX_OBSTACLES:]})
        shot = Shot(with_props, scene.camera, _SIZE, next(serials), (modes[0],), ())
        viewer.draw(shot, with_everything(particles, is_dyed))

    draw((), False)
    viewer.rehearsals.expect(particles, modes)
    while viewer.can_rehearse:
        viewer.rehearse()
        draw((), False)
        yield
    priority.give_way(priority.WHOLLY)
    for is_dyed in (False, True):
        draw((), is_dyed)
        while viewer.can_improve:
            viewer.improve()
            yield
    for is_dyed, opaque, glass in itertools.product((False, True), ((), ("duck",)), ("tumbler", "ice")):
        draw((*opaque, glass), is_dyed)
        yield
