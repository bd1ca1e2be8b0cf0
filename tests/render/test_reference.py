import mitsuba_truth
import pytest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("shape", mitsuba_truth.SHAPES)
def test_traced_is_as_close_to_mitsuba_as_a_fifth_of_a_cell(colourful, tmp_path, shape):
    errors, _ = mitsuba_truth.errors(shape, colourful, tmp_path, samples=64)
    assert errors["traced"] <= errors["yardstick"]
