"""Compiles programs on other threads, so that the one that draws never has to.

A frame is stopped at the first draw that would compile. That draw is ordered, and a *rehearsal* finds the
rest: the same frame, on a device that paints nothing and orders whatever it lacks. Programs are known by
their sources, and draws by their `Draw`, so nothing here knows of looks, modes or scenes.
"""

import contextlib
import threading
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from functools import partial

import moderngl
import numpy as np

from sandbox.render.gl.device import Device, Pass
from sandbox.render.gl.first_draw import Draw, NotCompiledError, draw_nothing
from sandbox.render.gl.programs import TEXTURES, Program, ProgramKey, sources_of
from sandbox.render.gl.shader_source import ShaderLibrary

Rehearsal = Callable[[Device], object]
_MOST_REMEMBERED = 64  # of a program's draws; textures come and go


@dataclass(eq=False)
class _Source:
    """What has been done with one program's text."""

    length: int  # as a guess at how long it takes
    samplers: list[str] | None = None  # once it is linked
    drawn: dict[Draw, Draw] = field(default_factory=dict)  # as it reads them, and as they were asked for
    admitted: set[tuple[object, ...]] = field(default_factory=set)  # by their objects, as a quick test
    program: Program | None = None  # until the device takes it
    has_failed: bool = False  # the device then compiles it, and reports whatever is wrong
    workers: list[bool] = field(default_factory=list)  # that are compiling it: whether each is the spare one

    def is_ready(self, draw: Draw) -> bool:
        return self.has_failed or (self.samplers is not None and draw.reading(self.samplers) in self.drawn)


@dataclass(eq=False)
class Request:
    """All that one picture needs."""

    library: ShaderLibrary
    rehearsal: Rehearsal | None  # until it is over
    is_rehearsing: bool = False
    orders: dict[_Source, tuple[ProgramKey, list[Draw]]] = field(default_factory=dict)

    @property
    def is_done(self) -> bool:
        return self.rehearsal is None and not self.orders


class Compiler:
    """For one device. It does nothing but in calls to `work` or `step`."""

    def __init__(self, device: Device) -> None:
        self._device, device.take_program = device, self._take
        self._by_text: dict[int, _Source] = {}
        self._by_key = weakref.WeakKeyDictionary[ShaderLibrary, dict[ProgramKey, _Source]]()
        self._awaited: list[Request] = []  # the latest first
        self._guesses: list[Request] = []  # the likeliest first
        self._may_guess, self._is_closed = True, False
        self._changed = threading.Condition()
        self.count = 0  # of programs that it has linked

    @contextlib.contextmanager
    def guarding(self, leaving_out: bool = False) -> Iterator[None]:
        """In the block, a draw that would compile raises `NotCompiledError`, or else is left out."""
        self._device.admits = partial(self._admits, leaving_out)
        try:
            yield
        finally:
            self._device.admits = None

    @contextlib.contextmanager
    def noting(self) -> Iterator[None]:
        """In the block, the device compiles whatever it lacks. Afterwards those draws count as compiled."""
        made: set[tuple[ProgramKey, Draw]] = set()

        def note(asked: Pass) -> bool:
            if not asked.geometry.is_empty:
                made.add((asked.key, Draw.of(asked)))
            return True

        self._device.admits = note
        try:
            yield
        finally:
            self._device.admits = None
        with self._changed:
            for key, draw in made:
                self._note_drawn(self._source(self._device.library, key), self._device.programs[key], [draw])

    def ask(self, missing: NotCompiledError | None, rehearsal: Rehearsal) -> Request:
        """For something that is being waited for. It goes before all that was asked for earlier."""
        request = Request(self._device.library, rehearsal)
        if missing:
            self._order(request, missing.key, missing.draw)
        with self._changed:
            self._awaited = [request, *self._awaited]
            self._changed.notify_all()
        return request

    def ask_again(self, library: ShaderLibrary) -> Request:
        """For every draw that the device has made, as these edited files have its program."""
        old, keys = self._device.library, list(self._device.programs)

        def rehearsal(_: Device) -> None:
            for key in keys:
                for draw in list(self._source(old, key).drawn.values()):
                    self._order(request, key, draw)

        with self._changed:  # it must not start before it has its library
            request = self.ask(None, rehearsal)
            request.library = library
        return request

    def cancel(self, request: Request) -> None:
        with self._changed:
            self._awaited = [each for each in self._awaited if each is not request]
            self._changed.notify_all()

    def guess(self, rehearsals: list[Rehearsal]) -> None:
        """What may be wanted later, in place of the last guesses. None is begun while anything is awaited."""
        with self._changed:
            self._guesses = [Request(self._device.library, each) for each in rehearsals]
            self._changed.notify_all()

    def allow_guesses(self, is_allowed: bool) -> None:
        if is_allowed != self._may_guess:
            with self._changed:
                self._may_guess = is_allowed
                self._changed.notify_all()

    @property
    def is_guessing(self) -> bool:
        return bool(self._guesses)

    def work(self, ctx: moderngl.Context, is_spare: bool) -> None:
        """Until `close`, on a thread whose context shares the device's objects. The spare one runs slowly."""
        device = Device(ctx, self._device.linker, self._device.library)
        while not self._is_closed:
            with self._changed:
                if not (job := self._next_job(is_spare)) and not self._is_closed:
                    self._changed.wait()
            if job:
                job(device)

    def step(self, is_spare: bool = False) -> bool:
        """One rehearsal or one program, on the device's own thread. False if there is none to do."""
        with self._changed:
            job = self._next_job(is_spare)
        if job:
            job(self._device)
        return job is not None

    def close(self) -> None:
        """Each thread leaves `work` when it has finished the program that it is on."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def _source(self, library: ShaderLibrary, key: ProgramKey) -> _Source:
        known = self._by_key.setdefault(library, {})
        if key not in known:
            text = "".join(sources_of(library, key).values())
            known[key] = self._by_text.setdefault(hash(text), _Source(len(text)))
        return known[key]

    def _take(self, library: ShaderLibrary, key: ProgramKey) -> Program | None:
        source = self._source(library, key)
        with self._changed:
            program, source.program = source.program, None
        return program

    def _admits(self, leaving_out: bool, asked: Pass) -> bool:
        if asked.geometry.is_empty:
            return False
        source = self._source(self._device.library, asked.key)
        if source.samplers is None and (program := self._device.programs.get(asked.key)):  # it made its own
            self._note_drawn(source, program, [Draw.of(asked)])
        textures = [
            t for name in source.samplers or () if isinstance(t := asked.uniforms.get(name), TEXTURES)
        ]
        objects = (asked.framebuffer, asked.blend, asked.depth_test, asked.geometry.primitive, *textures)
        if source.has_failed or objects in source.admitted:
            return True
        if Draw.of(asked, source.samplers) in source.drawn:
            source.admitted = {objects, *(source.admitted if len(source.admitted) < _MOST_REMEMBERED else ())}
            return True
        if leaving_out:
            return False
        raise NotCompiledError(asked.key, Draw.of(asked))

    @staticmethod
    def _note_drawn(source: _Source, program: Program, draws: list[Draw]) -> None:
        source.samplers = program.samplers
        source.drawn.update({draw.reading(program.samplers): draw for draw in draws})

    def _order(self, request: Request, key: ProgramKey, draw: Draw) -> None:
        source = self._source(request.library, key)
        with self._changed:
            if not source.is_ready(draw):
                draws = request.orders.setdefault(source, (key, []))[1]
                draws += [draw] * (draw not in draws)
                self._changed.notify_all()

    def _next_job(self, is_spare: bool) -> Callable[[Device], None] | None:
        """A rehearsal keeps Python's lock for much of its time, so the slow thread must not do one."""
        for request in self._awaited or self._guesses[: self._may_guess]:
            if request.rehearsal and not (request.is_rehearsing or is_spare):
                request.is_rehearsing = True
                return partial(self._rehearse, request)
            if not (is_spare or self._awaited):
                break
            # Nobody waits on the spare thread: it takes the shortest, and another may overtake it.
            free = [s for s in request.orders if not s.workers or (all(s.workers) and not is_spare)]
            if free:
                source = min(free, key=lambda s: (len(s.workers), s.length if is_spare else -s.length))
                source.workers.append(is_spare)
                key, draws = request.orders[source]
                return partial(self._compile, source, is_spare, request.library, key, list(draws))
        return None

    def _rehearse(self, request: Request, device: Device) -> None:
        def order(asked: Pass) -> bool:
            """Even an empty one, since what is read back from unpainted targets may have emptied it."""
            if request not in self._awaited and request not in self._guesses:
                raise CancelledError
            self._order(request, asked.key, Draw.of(asked))
            return False

        assert request.rehearsal
        understudy = Device(device.ctx, device.linker, request.library)
        understudy.admits = order
        try:
            with contextlib.suppress(Exception), np.errstate(all="ignore"):  # the real frame will report it
                request.rehearsal(understudy)
        finally:
            understudy.release()
            with self._changed:
                request.rehearsal = None
                self._strike_off()

    def _compile(
        self,
        source: _Source,
        is_spare: bool,
        library: ShaderLibrary,
        key: ProgramKey,
        draws: list[Draw],
        device: Device,
    ) -> None:
        """Always a new copy, since uniforms belong to a program, and the device may be drawing with one."""
        program, has_failed = None, False
        try:
            program = Program(self._device.ctx, library, key, device.linker)
            for draw in dict.fromkeys(draw.reading(program.samplers) for draw in draws):
                draw_nothing(device, program, draw)
        except Exception:
            has_failed = True
        with self._changed:
            source.workers.remove(is_spare)
            source.has_failed |= has_failed
            if program and not has_failed:
                is_first = source.samplers is None
                if is_first:
                    source.program, self.count = program, self.count + 1
                self._note_drawn(source, program, draws)
                program = None if is_first else program
            self._strike_off()
        if program:
            program.release()

    def _strike_off(self) -> None:
        for request in (*self._awaited, *self._guesses):
            for source, (_, draws) in list(request.orders.items()):
                if all(map(source.is_ready, draws)):
                    del request.orders[source]
        self._awaited = [each for each in self._awaited if not each.is_done]
        self._guesses = [each for each in self._guesses if not each.is_done]
        self._changed.notify_all()
