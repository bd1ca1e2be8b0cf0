"""While the CPU plays, a second solver's process tries the GPU and gets the open scene ready on it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from enum import Enum, auto

from sandbox.app.opening import Opener
from sandbox.app.solver.messages import AboutToTime, Open, Report, Step, Trying
from sandbox.app.solver.process import SolverProcess
from sandbox.errors import BackendError, SandboxError


class Readiness(Enum):
    """How far the GPU has got with the open scene."""

    UNWANTED = auto()  # there is none, it is in use already, or it was passed over
    PREPARING = auto()  # its trial runs if need be, and its kernels load
    READY = auto()
    REHEARSING = auto()  # it takes one step with the liquid that it is to take over
    REHEARSED = auto()


class Standby:
    """Nothing here waits, and whatever goes wrong leaves the CPU playing."""

    def __init__(self, opener: Opener) -> None:
        self.solver: SolverProcess | None = None
        self.report: Report | None = None  # of the scene's start, at the GPU's own number of particles
        self._opener = opener
        self._wanted: Open | None = None
        self._sent: Open | None = None
        self._has_rehearsed = False
        self._closer = ThreadPoolExecutor(thread_name_prefix="closer")

    @property
    def readiness(self) -> Readiness:
        if self._wanted is None:
            return Readiness.UNWANTED
        if self.solver is None or self._sent is not self._wanted or isinstance(self.solver.request, Open):
            return Readiness.PREPARING
        if self.solver.request:
            return Readiness.REHEARSING
        return Readiness.REHEARSED if self._has_rehearsed else Readiness.READY

    def follow(self, opened: Open, report: Report) -> None:
        """The playing solver has opened a scene. A trial that is under way carries on."""
        if report.stands_in:
            self._wanted = replace(opened, takes_over_cell=report.cell_size, drawing=self._opener.drawing)
        else:
            self.dismiss()

    def tend(self) -> None:
        """Take a reply if one has come, and start on the wanted scene if the process is free."""
        if self.solver and self.solver.wait(0):
            self._hear(self.solver)
        if self._wanted and self._sent is not self._wanted and not (self.solver and self.solver.request):
            self.solver = self.solver or SolverProcess()
            self._sent = self._wanted = replace(self._wanted, failures=self._opener.failures)
            self._has_rehearsed = False
            self.solver.send(self._sent)

    def rehearse(self, step: Step) -> None:
        """It loads any kernel that the scene has come to need since it was opened."""
        assert self.solver and self.readiness is Readiness.READY
        self.solver.send(step)

    def forget_rehearsal(self) -> None:
        self._has_rehearsed = False

    def swap_for(self, playing: SolverProcess | None) -> SolverProcess:
        """Hands over its process, and ends the other."""
        ready, self.solver = self.solver, playing
        assert ready is not None
        self.dismiss()
        return ready

    def dismiss(self) -> None:
        self._wanted = None
        self._end_process()

    def close(self) -> None:
        self.dismiss()
        self._closer.shutdown()

    def _end_process(self) -> None:
        if self.solver:
            self._closer.submit(self.solver.close)
        self.solver = self._sent = self.report = None

    def _hear(self, solver: SolverProcess) -> None:
        request, reply = solver.request, solver.receive()
        is_current = self._sent is self._wanted
        if isinstance(reply, AboutToTime):
            solver.send(reply)
        elif isinstance(reply, Trying) and is_current:
            self._opener.note("backend", reply.notes)
            if reply.backend == "cpu":
                self.dismiss()
        elif isinstance(reply, BackendError):  # the next process says so, and tries any other backend
            self._opener.failures += (reply,)
            self._end_process()
        elif isinstance(reply, SandboxError) and (is_current or solver.stopped):
            self._opener.note("backend", (f"Passed over the GPU: {reply}",))
            self.dismiss()
        elif isinstance(reply, Report) and isinstance(request, Open):
            self.report = reply
        elif isinstance(reply, Report):
            self._has_rehearsed = True
