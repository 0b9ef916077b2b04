import math

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimation.parameters import Parameter, Space


def half_of_share(earlier, data):
    return earlier["share"] / 2


SPACE = Space(
    (
        Parameter("share", 0.1, 0.9),
        Parameter("level", 1e-4, 1, 3, log_scale=True, descending=True, ceiling=half_of_share),
        Parameter("scale", 0.05, 10, 3, descending=True, fixed={1: 2.0}),
    )
)


@given(st.lists(st.floats(-10, 10), min_size=6, max_size=6))
def test_any_coordinates_give_bounded_ordered_values_that_invert(x):
    values = SPACE.constrain(np.array(x), None)
    chain = [values["share"] / 2, *values["level"], 1e-4]
    assert all(a >= b * (1 - 1e-12) for a, b in zip(chain, chain[1:], strict=False))
    assert 10 >= values["scale"][0] >= values["scale"][1] == 2 >= values["scale"][2] >= 0.05
    again = SPACE.constrain(SPACE.unconstrain(values, None), None)
    for name, value in values.items():
        np.testing.assert_allclose(again[name], value, rtol=1e-9)


def test_bounds_are_reached_exactly():
    top = SPACE.constrain(np.full(6, math.pi / 2), None)
    assert top["share"] == 0.9
    assert top["level"].tolist() == [0.45] * 3
    assert SPACE.constrain(np.zeros(6), None)["level"] == pytest.approx([1e-4] * 3)


def test_labels_and_nesting():
    assert SPACE.labels[:2] == ["share", "level[0]"]
    assert SPACE.is_free.tolist() == [True] * 5 + [False, True]
    assert SPACE.nest(list(range(7))) == {"share": 0, "level": [1, 2, 3], "scale": [4, 5, 6]}


@given(st.lists(st.floats(0.05, 1.5), min_size=15, max_size=15))
def test_endless_ranges_matrices_and_zero_sums_map_both_ways_and_alike_in_jax(x):
    space = Space(
        (
            Parameter("matrix", shape=(2, 3), start=5.0),
            Parameter("variance", 0.0, 10.0, unit=1e-4),
            Parameter("negative", upper=-1.0),
            Parameter("season", -1.0, 1.0, 8, zero_sum=True),
        )
    )
    values = space.constrain(np.array(x), None)
    assert values["matrix"].shape == (2, 3) and values["negative"] < -1
    assert values["season"].sum() == pytest.approx(0, abs=1e-12)
    assert space.unconstrain(values, None) == pytest.approx(x, abs=1e-9)
    traced = space.flatten(space.constrain(jnp.array(x), None))
    assert np.asarray(traced) == pytest.approx(space.flatten(values, np), rel=1e-9, abs=1e-12)
