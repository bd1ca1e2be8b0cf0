"""Names this version of the solver, for the trials and timings that are kept between runs."""

import functools
import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]


@functools.cache
def solver_digest() -> str:
    """Of its code, and of the modules from which kernels take constants."""
    patterns = ("*.py", "sim/**/*.py", "geometry/*.py", "host/limits.py")
    files = sorted(path for pattern in patterns for path in _PACKAGE.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
