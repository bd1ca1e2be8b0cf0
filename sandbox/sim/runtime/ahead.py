"""Compiles kernels on all cores, for a first run.

Taichi translates and optimises one kernel at a time, holding Python's lock, so the work is shared between
processes. Each takes the next kernel that no other has claimed, and at its end saves them in Taichi's cache.
Whatever a helper fails to deliver is compiled when it is first launched, as it would have been anyway.
"""

import contextlib
import os
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import taichi as ti

from sandbox.backends import compilers, cpu_threads, running, watchdog
from sandbox.errors import SandboxError
from sandbox.host.cache import digest, version_of
from sandbox.host.processes import room_for
from sandbox.host.resources import PACKAGE_DIR
from sandbox.sim.runtime.internals import TAICHI_VERSION
from sandbox.sim.runtime.kernel_folder import prepare_kernel_folder
from sandbox.sim.runtime.launches import Variant
from sandbox.sim.runtime.processor import Processor, rehearsing, restart_taichi

Play = Callable[[], object]

_HELPER_BYTES = 400e6  # one that compiles every kernel reaches 300 MB
_MOST_GPU_HELPERS = 3  # each also takes some of the GPU's memory, which cannot be asked for portably
_HEAD_START = 5  # kernels that this process compiles while a helper starts
_KERNELS_EACH = 2  # with fewer, helpers would only wait for whichever has the largest kernel
_SAVING_SECONDS = 10.0  # a helper that keeps the others waiting for longer has died


def compile_ahead(backend: str, purpose: str, *plays: Play) -> None:
    """Fills the cache with the kernels that these functions would launch, those of the first one first.

    It does so once for each purpose and version of the solver. Kernels that are loaded already must be
    loaded again afterwards, so call it early.
    """
    if compilers() < 2 or (folder := prepare_kernel_folder()) is None:
        return
    version = version_of(PACKAGE_DIR / "sim", "**/*.py"), TAICHI_VERSION, cpu_threads()
    done = folder / f"liquid-sandbox-{digest(version, backend, purpose)}"
    if done.exists():
        return
    most = compilers() - 1 if backend == "cpu" else min(compilers() - 1, _MOST_GPU_HELPERS)
    if not (most := room_for(most, _HELPER_BYTES)):
        return
    with contextlib.closing(Processor(backend)) as processor:
        with processor.guarded():
            processor.activate()
        if not processor.launcher.is_direct:  # only a direct call has a name to look for in the cache
            return
        wanted = variants_launched_by(*plays)
        with processor.guarded():
            missing = _likely_missing(wanted)
        if (helpers := min(most, (len(missing) - _HEAD_START) // _KERNELS_EACH)) > 0:
            _share_out(processor, missing, helpers)
    with contextlib.suppress(OSError):
        done.touch()


def variants_launched_by(*plays: Play) -> list[Variant]:
    """As far as a rehearsal can tell. Within each play the larger come first, so that all end together."""
    found: dict[Variant, None] = {}
    for play in plays:
        # With no kernel run, a play may well trip over its results. The real one reports any real error.
        with (
            rehearsing() as launched,
            warnings.catch_warnings(action="ignore"),
            contextlib.suppress(Exception),
        ):
            play()
        found |= dict.fromkeys(sorted(launched, key=lambda variant: -variant.size))
    return list(found)


def _likely_missing(variants: Sequence[Variant]) -> list[Variant]:
    """Looking takes time too. Once a helper is worth starting, the rest are taken to be missing."""
    missing: list[Variant] = []
    for variant in variants:
        if len(missing) >= _HEAD_START + _KERNELS_EACH or not variant.is_cached():
            missing.append(variant)
    return missing


def _share_out(processor: Processor, variants: Sequence[Variant], helpers: int) -> None:
    with contextlib.ExitStack() as stack:
        started = []
        try:
            claims = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
            for n in range(helpers):
                job = running(f"{__name__}:_help", processor.backend, variants, claims, f"helper {n}")
                started.append(stack.enter_context(job))
        except OSError:  # such as a limit on processes
            if not started:
                return
        _compile_unclaimed(processor, variants, claims)
        for n, results in enumerate(started):
            if not _claim(claims, f"helper {n}"):  # else it is still starting, and has nothing to save
                with contextlib.suppress(SandboxError, MemoryError):
                    next(results, None)
    with processor.guarded():
        restart_taichi()  # it reads the list of cached kernels only as it starts
        processor.activate()


def _help(backend: str, variants: Sequence[Variant], claims: Path, name: str) -> Iterator[None]:
    processor = Processor(backend)
    with processor.guarded():
        processor.activate()
    if _claim(claims, name):
        _compile_unclaimed(processor, variants, claims)
        with _turn_to_save(claims):
            ti.reset()
    yield


def _compile_unclaimed(processor: Processor, variants: Sequence[Variant], claims: Path) -> None:
    for index, variant in enumerate(variants):
        if _claim(claims, str(index)):
            with processor.guarded():
                watchdog.note_compiling()
                variant.compile()


def _claim(claims: Path, name: str) -> bool:
    """True for only one of the processes that ask."""
    try:
        os.mkdir(claims / name)
    except OSError:
        return False
    return True


@contextlib.contextmanager
def _turn_to_save(claims: Path) -> Iterator[None]:
    """Taichi waits only a quarter of a second for its cache's lock, and then drops what it has compiled."""
    deadline = time.monotonic() + _SAVING_SECONDS
    while not _claim(claims, "saving") and claims.exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.rmdir(claims / "saving")
