"""Each of the solver's corrections earns its place: its case passes with it, and fails without."""

import pytest

from benchmarks.ablation import CASES, with_and_without
from sandbox.sim.stages.corrections import STRENGTHS

LIMITS = {
    "density projection": 0.005,
    "spreading": 0.04,
    "scatter": 0.015,
    "cohesion": 0.0039,
    "slipping": 0.02,
    "gathering": 0.2,
    "bed calming": 10,
    "bulk calming": 13,
    "bed friction": 0.027,
    "fringe": 0.003,
    "film grip": 2.5,
    "clinging": 0.1,
    "turning": 0.15,
}


def test_every_correction_has_a_case_and_a_limit():
    assert STRENGTHS.keys() == CASES.keys() == LIMITS.keys()


@pytest.mark.slow
@pytest.mark.parametrize("name", STRENGTHS)
def test_a_correction_keeps_its_case_within_a_limit_that_is_broken_without_it(name):
    usual, without = with_and_without(name)
    assert usual < LIMITS[name] < without
