"""The ladder and its governor, with imitated costs."""

import itertools
import math
import random
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings, strategies as st

from sandbox.app.view.governor import Governor
from sandbox.app.view.ladder import LADDER, TOP, rungs_for
from sandbox.render.gl.stopwatch import Stopwatch
from sandbox.render.look import Look

BUDGET = 0.012


def on_top(rungs=LADDER):
    governor = Governor(BUDGET)
    governor.rung = TOP
    governor.restart(rungs)
    return governor


def play(governor, cost, seconds, noise=0.15):
    """Each frame's time and rung. One frame in a hundred stalls."""
    chance, now, frames = random.Random(0), 0.0, []
    while now < seconds:
        taken = cost(governor.rung) * chance.uniform(1 - noise, 1 + noise) + (chance.random() < 0.01)
        now += max(taken, 1 / 60)
        governor.add(now, taken)
        frames.append((now, governor.rung))
    return frames


def changes(frames, after):
    return sum(now > after and rung != last for (_, last), (now, rung) in itertools.pairwise(frames))


@given(st.floats(1, 3e7), st.integers(1, 4), st.booleans())
def test_every_rung_is_cheaper_than_the_one_above_and_has_no_better_look(pixels, panes, can_draft):
    rungs = rungs_for(pixels, panes, can_draft)
    assert rungs[0] == TOP and rungs[-1].look == (Look.DRAFT if can_draft else Look.COARSE)
    assert all(b.work < a.work and b.look <= a.look for a, b in itertools.pairwise(rungs))


@pytest.mark.parametrize("full_cost", [0.001, 0.008])
def test_a_fast_gpu_climbs_from_the_lowest_rung_at_once_and_stays_on_top(full_cost):
    governor = Governor(BUDGET)
    assert governor.rung == LADDER[-1]
    frames = play(governor, lambda rung: full_cost * rung.work, 120)
    assert {rung for now, rung in frames if now > 3} == {TOP}


@settings(max_examples=60)
@given(st.floats(0.001, 0.3), st.floats(0, 0.008), st.floats(0.6, 1), st.floats(0.2, 0.6), st.booleans())
@example(0.007458439496709472, 0.007458439496709472, 0.625, 0.5, False)
@example(0.203125, 0.0, 1.0, 0.59375, False)
@example(0.203125, 0.0, 1.0, 0.59375, True)
def test_any_gpu_meets_its_budget_without_flickering(full_cost, fixed_cost, coarse, draft, starts_on_top):
    """The looks' real costs differ from those that the ladder expects."""

    def cost(rung):
        share = {Look.FULL: 1, Look.COARSE: coarse, Look.DRAFT: draft}[rung.look]
        return fixed_cost + full_cost * share * rung.scale * rung.across

    governor = on_top() if starts_on_top else Governor(BUDGET)
    frames = play(governor, cost, 150)
    rung = governor.rung
    assert cost(rung) < 1.15 * BUDGET or rung == LADDER[-1]
    if rung != TOP:  # the rung above is too dear, or was bound to seem so
        above = LADDER[LADDER.index(rung) - 1]
        assert max(cost(above), cost(rung) * above.work / rung.work) > 0.65 * BUDGET
    # On the edge of its headroom it may creep up a rung now and then. Flicker is having to come down again.
    later = [LADDER.index(each) for now, each in frames if now > 30]
    assert sum(second > first for first, second in itertools.pairwise(later)) <= 1


class ImitatedDisplay:
    """A GPU and its context. After a swap, the next call waits for the display's refresh."""

    def __init__(self, hertz):
        self.period, self.now, self.gpu_done, self.swapped, self.stalls = 1 / hertz, 0.0, 0.0, False, 0
        self.timing = None

    def query(self, time):
        display = self

        class Query:
            def __enter__(self):
                display.timing, self.seconds = self, 0.0

            def __exit__(self, *_):
                self.done = display.gpu_done

            @property
            def elapsed(self):
                display.stalls += self.done > display.now
                return round(self.seconds * 1e9)

        return Query()

    def draw(self, seconds):
        if self.swapped:
            self.now, self.swapped = (
                math.ceil(max(self.now, self.gpu_done) / self.period + 1e-9) * self.period,
                False,
            )
        self.gpu_done = max(self.gpu_done, self.now) + seconds
        self.timing.seconds += seconds


@pytest.mark.parametrize("hertz", [60, 144])
@pytest.mark.parametrize("full_cost", [0.002, 0.011, 0.04])
def test_waiting_for_the_display_is_not_taken_for_a_slow_gpu(hertz, full_cost):
    display, governor = ImitatedDisplay(hertz), on_top()
    stopwatch = Stopwatch(display)
    with mock.patch("time.perf_counter", lambda: display.now):
        while display.now < 30:
            with stopwatch.timing():
                display.draw(full_cost * governor.rung.work)
            governor.add(display.now, stopwatch.seconds)
            display.swapped = True
    if full_cost < BUDGET:
        assert governor.rung == TOP
    else:
        assert 0.58 * BUDGET < full_cost * governor.rung.work < 1.12 * BUDGET
    assert display.stalls == 0


@pytest.mark.parametrize("noise", [0, 0.03])
@pytest.mark.parametrize("seconds", [0.0135, 1 / 60, 0.05])
def test_a_step_that_saves_nothing_is_undone(seconds, noise):
    governor, scales, chance = on_top(), [], random.Random(1)
    for frame in range(7200):
        governor.add(frame / 60, seconds * chance.uniform(1 - noise, 1 + noise))
        scales.append(governor.rung.scale)
    assert scales[-1] == 1 and np.mean(np.array(scales) < 1) < 0.03
    for frame in range(7200, 7500):  # the cost is now in the pixels
        governor.add(frame / 60, 0.5 * governor.rung.work)
    assert governor.rung.scale < 0.3
