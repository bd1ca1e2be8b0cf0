"""Gets the folder in which Taichi keeps compiled kernels ready for use."""

import contextlib
import os
import tempfile
import time
from pathlib import Path

from sandbox.sim.runtime.internals import UNEXPECTED, default_kernel_folder

_FOLDER = "TI_OFFLINE_CACHE_FILE_PATH"
_LOCK = "ticache.lock"
_LOCK_SECONDS = 2.0  # Taichi holds it only to read or write the files, which takes a small part of this


def prepare_kernel_folder() -> Path | None:
    """Before `ti.init`. Returns the folder, if the cache is on. An unwritable one switches it off."""
    is_off = os.environ.get("TI_OFFLINE_CACHE") == "0"
    if is_off and os.path.isdir(os.environ.get(_FOLDER, "")):
        return None
    try:
        folder = Path(os.environ.get(_FOLDER) or default_kernel_folder())
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except UNEXPECTED:
        return None
    except OSError:
        # Even with the cache off, Taichi crashes at exit unless the folder exists. It writes nothing there.
        os.environ.update({"TI_OFFLINE_CACHE": "0", _FOLDER: str(Path(__file__).parent)})
        return None
    _clear_stale_lock(folder / _LOCK)
    return None if is_off else folder


def _clear_stale_lock(lock: Path) -> None:
    """One that a killed process left would switch the cache off for good."""
    with contextlib.suppress(OSError):
        deadline = time.monotonic() + _LOCK_SECONDS  # should the clock have been put back
        while time.time() - lock.stat().st_mtime < _LOCK_SECONDS and time.monotonic() < deadline:
            time.sleep(0.05)
        lock.unlink()
