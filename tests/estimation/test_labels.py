import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from estimation import caller, labels

SHAPES = st.dictionaries(
    st.sampled_from(["a", "b c", "d"]), st.lists(st.integers(1, 3), max_size=2), min_size=1
)


@given(SHAPES)
def test_named_arrays_go_to_a_vector_and_back(shapes):
    rng = np.random.default_rng(0)
    arrays = {name: rng.normal(size=shape) for name, shape in shapes.items()}
    vector, flat = labels.flatten(arrays), labels.by_element(arrays)
    assert list(flat.values()) == vector.tolist()
    assert labels.nest(vector, labels.shapes_of(arrays)) == {
        k: v.tolist() for k, v in arrays.items()
    }
    for label, value in flat.items():
        name, index = labels.split_label(label)
        assert arrays[name][tuple(map(int, index.split(","))) if index else ()] == value


def test_advice_is_spelled_for_the_caller(monkeypatch):
    def spelled():
        asked = [("date_order", "dmy"), ("drift", False), ("column", "all items")]
        return [caller.option(*pair) for pair in asked]

    assert spelled() == ['date_order="dmy"', "drift=False", 'column="all items"']
    monkeypatch.setattr(caller, "in_terminal", True)
    assert spelled() == ["--date-order dmy", "--no-drift", '--column "all items"']
