"""The calls that make or load a study area answer a wrong keyword with one of our errors."""

import pytest

import reservelab as rl

CALLS = [getattr(rl, name) for name in rl.__all__ if name.startswith(("read_", "grid_", "load_"))]
CALLS += [rl.make_grid, rl.write_marxan, rl.Classes, rl.compactness_index]
CALLS += [rl.StudyArea.from_grid, rl.StudyArea.from_points, rl.StudyArea.from_polygons, rl.StudyArea.replace]


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_a_wrong_keyword_is_an_input_error_and_a_type_error(call):
    arguments = [] if call is not rl.StudyArea.replace else [None]
    with pytest.raises(rl.InputError, match=f"{call.__name__} has no argument 'colour'") as caught:
        call(*arguments, colour="red")
    assert isinstance(caught.value, TypeError)


def test_the_nearest_keyword_is_named():
    with pytest.raises(rl.InputError, match="Did you mean boundary_penalty="):
        rl.read_marxan("project", blm=1)
