"""Each backend's trial, run afresh, against the experiment and against the CPU."""

from collections.abc import Iterator

from sandbox.checks import Finding
from sandbox.sim.runtime.backends import CPU_TOLERANCE, GPUS, distance_between
from sandbox.sim.runtime.devices import gpu_of
from sandbox.sim.runtime.verdicts import FRONT_TOLERANCE, verdict_of


def findings() -> Iterator[Finding]:
    verdicts = {}
    for name in ("cpu", *filter(gpu_of, GPUS)):
        verdict = verdicts[name] = verdict_of(name, timed=False, fresh=True)
        error = None if verdict.fault else verdict.front_error
        yield Finding(
            name, "Martin and Moyce's dam break, mean error", error, FRONT_TOLERANCE, verdict.fault or ""
        )
        if name != "cpu" and not (verdict.fault or verdicts["cpu"].fault):
            apart = distance_between(verdict, verdicts["cpu"])
            yield Finding(name, "the CPU, with every kernel, metres", apart, CPU_TOLERANCE)
