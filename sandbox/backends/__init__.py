"""Which backend the solver runs on, how many particles it can afford, and how to outlive one that fails.

The rest of the program uses only these names. Nothing here imports Taichi or the solver, whose side of a
trial is sim/trial.py.
"""

# ruff: noqa: F401
from sandbox.backends import watchdog
from sandbox.backends.budget import TRIAL_SIZES, Drawing, affordable, last_drawing, remembered_drawing
from sandbox.backends.child import results_of, running
from sandbox.backends.choice import BACKENDS, attempts, choose, choose_at_once, describe_backends, give_up
from sandbox.backends.devices import COMPILERS, Gpu, compilers, cpu_threads, gpus
from sandbox.backends.supervised import supervised_frames
from sandbox.backends.verdicts import (
    FRONT_TOLERANCE,
    Verdict,
    fresh_findings,
    keep_cpu_costs,
    keep_loading_time,
    kept_cpu_costs,
    record_failure,
    trust,
)
