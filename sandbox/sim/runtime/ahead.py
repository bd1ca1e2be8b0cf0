"""Compiles kernels on all cores, for a first run.

Taichi translates and optimises one kernel at a time, holding Python's lock, so the work is shared between
processes. Each takes the next kernel that no other has claimed, and at its end saves them in Taichi's cache.
Whatever a helper fails to deliver is compiled when it is first launched, as it would have been anyway.
"""

import contextlib
import os
import pickle
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import taichi as ti

from sandbox.backends import compilers, cpu_threads, running, watchdog
from sandbox.errors import SandboxError
from sandbox.host.atomic import atomic_write
from sandbox.host.cache import digest, version_of
from sandbox.host.processes import room_for
from sandbox.host.resources import PACKAGE_DIR
from sandbox.sim.runtime.internals import TAICHI_VERSION
from sandbox.sim.runtime.kernel_folder import prepare_kernel_folder
from sandbox.sim.runtime.launches import Variant
from sandbox.sim.runtime.processor import Processor, rehearsing, restart_taichi

Play = Callable[[], object]

_HELPER_BYTES = 400e6  # one that compiles every kernel reaches 300 MB
_MOST_HELPERS = 11  # the largest kernel is a seventh of the work, so more would only wait for that one
_MOST_GPU_HELPERS = 3  # each also takes some of the GPU's memory, which cannot be asked for portably
_SAVING_SECONDS = 10.0  # a helper that keeps the others waiting for longer has died
_POLL_SECONDS = 0.01
_LIST = "variants"  # the file that tells the helpers what is wanted


def compile_ahead(backend: str, purpose: str, *plays: Play) -> None:
    """Fills the cache with the kernels that these functions would launch, those of the first one first.

    It does so once for each purpose and version of the solver. Kernels that are loaded already must be
    loaded again afterwards, so call it early.
    """
    with compiling_ahead(backend, purpose, *plays):
        pass


@contextlib.contextmanager
def compiling_ahead(backend: str, purpose: str, *plays: Play) -> Iterator[None]:
    """As `compile_ahead`, with something for this process to do while the helpers start."""
    done = _mark_of(backend, purpose) if compilers() > 1 else None
    most = min(compilers() - 1, _MOST_HELPERS if backend == "cpu" else _MOST_GPU_HELPERS)
    if done is None or done.exists() or not (count := room_for(most, _HELPER_BYTES)):
        yield
        return
    with contextlib.ExitStack() as stack:
        helpers = {}
        with contextlib.suppress(OSError):  # such as a limit on processes
            claims = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
            for name in (f"helper {n}" for n in range(count)):
                job = running(f"{__name__}:_help", backend, claims, name, os.getpid())
                helpers[name] = stack.enter_context(job)
        yield
        if helpers:
            _share_out(stack.enter_context(contextlib.closing(Processor(backend))), plays, claims, helpers)
    with contextlib.suppress(OSError):
        done.touch()


def _mark_of(backend: str, purpose: str) -> Path | None:
    """A file that says the work was done. It lies with the kernels, so that it is deleted with them."""
    version = version_of(PACKAGE_DIR / "sim", "**/*.py"), TAICHI_VERSION, cpu_threads()
    folder = prepare_kernel_folder()
    return folder / f"liquid-sandbox-{digest(version, backend, purpose)}" if folder else None


def variants_launched_by(*plays: Play) -> list[Variant]:
    """As far as a rehearsal can tell. Within each play the larger come first, so that all end together."""
    found: dict[Variant, None] = {}
    for play in plays:
        with rehearsing() as launched, warnings.catch_warnings(action="ignore"):
            try:
                play()
            except ImportError:  # which is what a library that is loading makes of Ctrl-C
                raise
            except Exception:  # it tripped over results that no kernel gave; the real run reports real errors
                pass
        found |= dict.fromkeys(sorted(launched, key=lambda variant: -variant.size))
    return list(found)


def _share_out(
    processor: Processor, plays: Sequence[Play], claims: Path, helpers: dict[str, Iterator[None]]
) -> None:
    with processor.guarded():
        processor.activate()
    if not processor.launcher.is_direct:  # then kernels have other names in the cache
        return
    variants = [each for each in variants_launched_by(*plays) if not processor.launcher.has_loaded(each)]
    with contextlib.suppress(SandboxError), atomic_write(claims / _LIST) as temporary:
        temporary.write_bytes(pickle.dumps(variants))
    _compile_unclaimed(processor, variants, claims)
    # One whose name is still free has not begun, and now never will.
    at_work = [name for name in helpers if not _claim(claims, name) and (claims / _LIST).exists()]
    for name in at_work:
        with contextlib.suppress(SandboxError, MemoryError):
            next(helpers[name], None)
    if at_work:
        restart_taichi()  # it reads the list of cached kernels only as it starts
        with processor.guarded():
            processor.activate()


def _help(backend: str, claims: Path, name: str, parent: int) -> Iterator[None]:
    import psutil

    processor = Processor(backend)
    with processor.guarded():
        processor.activate()
    while not (claims / _LIST).exists():
        if not psutil.pid_exists(parent):
            return
        time.sleep(_POLL_SECONDS)
    if _claim(claims, name):
        _compile_unclaimed(processor, pickle.loads((claims / _LIST).read_bytes()), claims)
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
        time.sleep(_POLL_SECONDS)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.rmdir(claims / "saving")
