"""A frame as a graph of named, timed stages, each run only when something it reads has changed.

A stage is a function of the frame and of hashable options. Panes that ask for the same stage with the same
options share one result, and a still view reruns nothing.
"""

import functools
import inspect
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast

from sandbox.particles import Particles
from sandbox.render.gl.bindings import Given, Picture, flatten
from sandbox.render.gl.device import Device
from sandbox.render.gl.first_draw import NotCompiledError
from sandbox.render.gl.limits import allocating
from sandbox.render.gl.rects import Rect
from sandbox.render.gl.stopwatch import Laps
from sandbox.render.gl.targets import Shape, Sheets, Size, Target, Volume
from sandbox.render.look import Settings
from sandbox.render.view import View
from sandbox.scene import Scene

P = ParamSpec("P")
T = TypeVar("T")

COPY = "output/copy.frag"
IDLE_FRAMES_KEPT = 30  # a stage that no pane has used for this long gives its memory back


class Releasable(Protocol):
    def release(self) -> None: ...


R = TypeVar("R", bound=Releasable)


@dataclass(eq=False)
class StageRun:
    """One stage with one set of options: its result, what that was made from, and what it cost."""

    label: str
    result: Any = None
    valid: bool = False
    inputs: dict[str, Any] = field(default_factory=dict)  # the frame's inputs that it or its sources read
    sources: set["StageRun"] = field(default_factory=set)  # the stages it uses, at any depth
    resources: dict[str, tuple[Hashable, Releasable]] = field(default_factory=dict)
    milliseconds: float = 0.0  # its own work, when last profiled
    last_used: int = 0

    def release(self) -> None:
        for _, resource in self.resources.values():
            resource.release()


@dataclass
class _Inputs:
    read: Callable[[str], Any]

    def __getattr__(self, name: str) -> Any:
        return self.read(name)


class Frame:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.laps: Laps | None = None  # that times each stage, while profiling
        self.number = 0
        self.stage_times: dict[str, float] = {}  # milliseconds of the stages that ran in this frame
        self._inputs: dict[str, Any] = {}
        self._runs: dict[Hashable, StageRun] = {}
        self._running: list[StageRun] = []

    def set(self, **inputs: Any) -> None:
        """An equal value leaves the old object in place, so stages can compare their inputs by identity."""
        self._inputs.update(
            {k: v for k, v in inputs.items() if k not in self._inputs or self._inputs[k] != v}
        )

    def read(self, name: str) -> Any:
        """An input of the frame. The running stage is rerun whenever that input changes."""
        value = self._inputs[name]
        if self._running:
            self._running[-1].inputs[name] = value
        return value

    def borrow(self, staged: Callable[..., T], result: T | None) -> None:
        """From now on that stage is not run here, with any options. Its result is an input of the frame."""
        self.set(**{_input_for(inspect.unwrap(staged)): result})

    def has(self, name: str) -> bool:
        return name in self._inputs

    @property
    def scene(self) -> Scene:
        return self.read("scene")

    @property
    def scenery(self) -> Scene:
        """The scene's solids and surroundings alone, which change less often than the rest of it."""
        return self.read("scenery")

    @property
    def particles(self) -> Particles:
        self.read("particles_serial")  # a solver may refill the same arrays, so identity proves nothing
        return self._inputs["particles"]

    @property
    def view(self) -> View:
        return self.read("view")

    @property
    def look(self) -> Settings:
        """Each setting is an input of its own, so another look reruns only the stages that it concerns."""
        return cast(Settings, _Inputs(self.read))

    def own(self, name: str, description: Hashable, make: Callable[[], R]) -> R:
        """A resource of the running stage, kept between runs until its description changes."""
        resources = self._running[-1].resources
        if name in resources and resources[name][0] != description:
            resources.pop(name)[1].release()
        if name not in resources:
            resources[name] = (description, make())
            self.device.counts["gl_allocations"] += 1
        return resources[name][1]  # type: ignore[return-value]

    def _allocated(self, make: Callable[..., R], size: tuple[int, ...], name: str, kind: dict[str, Any]) -> R:
        def allocate() -> R:
            with allocating(self.device.ctx, size):
                return make(self.device.ctx, size, **kind)

        return self.own(name, (size, *kind.items()), allocate)

    def target(self, size: Size, name: str = "", **kind: Any) -> Target:
        return self._allocated(Target, size, name, kind)

    def sheets(self, shape: Shape, name: str = "", **kind: Any) -> Sheets:
        return self._allocated(Sheets, shape, name, kind)

    def volume(self, shape: Shape, name: str = "", **kind: Any) -> Volume:
        return self._allocated(Volume, shape, name, kind)

    def draw(
        self,
        shaders: str | tuple[str, ...],
        target: Target,
        *given: Given,
        defines: Iterable[str] = (),
        **state: Any,
    ) -> None:
        """The first of those given to name a uniform sets it. `state` is as for `Device.draw`."""
        values, macros = flatten(*given, target.layout)
        self.device.draw(shaders, target.framebuffer, values, defines=macros.union(defines), **state)
        if isinstance(target, Volume):
            target.publish()
            self.device.counts["volume_copies"] += len(target.volumes)

    def copy_around(self, area: Rect, source: Picture, target: Target) -> None:
        """Make the target show a stage's picture outside the area, redrawing only what is stale."""
        for strip in target.stale_around(area, source):
            self.draw(COPY, target, source, scissor=strip)

    def run(self, label: str, key: Hashable, work: Callable[[], T]) -> T:
        run = self._runs.get(key) or self._runs.setdefault(key, StageRun(label))
        if not run.valid or any(self._inputs[name] is not value for name, value in run.inputs.items()):
            run.valid, run.inputs, run.sources = False, {}, set()
            if self.laps:
                run.milliseconds = 0.0
            self._running.append(run)
            try:
                self._lap()
                run.result = work()
            except NotCompiledError:  # what it owns may be half drawn, and yet be taken for drawn next time
                run.release()
                run.resources = {}
                for other in self._runs.values():
                    other.valid &= run not in other.sources
                raise
            finally:
                self._running.pop()
                self._lap()
            run.valid = True
        for used in (run, *run.sources):
            used.last_used = self.number
        if self._running:
            self._running[-1].inputs.update(run.inputs)
            self._running[-1].sources.update(run.sources, [run])
        return run.result

    def runs_behind(self, staged: Callable[..., Any], *args: Hashable) -> list[StageRun]:
        """A stage and all that it used when it last ran. Asking keeps them alive."""
        run = self._runs.get((inspect.unwrap(staged), args))
        runs = [run, *run.sources] if run else []
        for used in runs:
            used.last_used = self.number
        return runs

    def _lap(self) -> None:
        """From now on, time is charged to the running stage."""
        if self.laps:
            self.laps.lap(functools.partial(self._charge, self._running[-1]) if self._running else None)

    def _charge(self, run: StageRun, milliseconds: float) -> None:
        run.milliseconds += milliseconds
        self.stage_times[run.label] = self.stage_times.get(run.label, 0.0) + milliseconds

    def begin(self) -> None:
        self.number += 1
        self.device.queued = 0  # the last frame has been shown or read
        self.stage_times = {}
        for key in [k for k, run in self._runs.items() if self.number - run.last_used > IDLE_FRAMES_KEPT]:
            self._runs.pop(key).release()

    def invalidate(self, keep: Iterable[str] = ()) -> None:
        """Make every stage run again, but for those that have the given labels and rest only on such."""
        for run in self._runs.values():
            run.valid &= all(each.label in keep for each in (run, *run.sources))

    def release(self) -> None:
        for run in self._runs.values():
            run.release()
        self._runs.clear()


def _input_for(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def stage(
    label: str | Callable[..., str],
) -> Callable[[Callable[Concatenate[Frame, P], T]], Callable[Concatenate[Frame, P], T]]:
    """Make a function a stage, timed under this label, or under the one that its options give."""

    def decorate(function: Callable[Concatenate[Frame, P], T]) -> Callable[Concatenate[Frame, P], T]:
        borrowed = _input_for(function)

        @functools.wraps(function)
        def cached(frame: Frame, /, *args: P.args, **kwargs: P.kwargs) -> T:
            if frame.has(borrowed):
                return frame.read(borrowed)
            key = (function, args, *kwargs.items())
            name = label if isinstance(label, str) else label(*args, **kwargs)
            return frame.run(name, key, lambda: function(frame, *args, **kwargs))

        return cached

    return decorate
