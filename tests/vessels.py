"""Random vessels, and what must hold of them, on any backend."""

from hypothesis import Phase, settings, strategies as st

unshrunk = settings(phases=[Phase.explicit, Phase.generate])  # shrinking a failure would take minutes
offsets = st.tuples(*[st.floats(0, 0.99)] * 3)
walls = st.floats(0.1, 3)
sides = st.sampled_from([32, 4, 6])


def assert_kept(cup):
    assert cup["escaped"] == 0 and abs(cup["depth_error"]) < 0.06 and cup["rms_speed"] < 0.03


def assert_afloat(hull):
    assert hull["aboard"] == 0 and abs(hull["draught_error"]) < 0.06 and hull["rms_speed"] < 0.03
