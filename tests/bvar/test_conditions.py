import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import lastro
from bvar.fit.system import System
from bvar.forecast.conditions import read_conditions
from tests.bvar.reference import FIXED, NAMES, us_table

HORIZON = 14
_ = np.nan


def system(index=None, names=NAMES):
    table = us_table().set_axis(names, axis=1)
    return System.of(table if index is None else table.set_axis(index), 1, FIXED)


QUARTERLY = system()
MONTHLY = system(pd.period_range(end="1988-11", periods=202, freq="M"))
UNDATED = system(pd.RangeIndex(202))
AWKWARD = system(names=["a[1]", "b=c", "preço, %", "x:y"])


@pytest.mark.parametrize(
    ("where", "conditions", "start"),
    [
        (QUARTERLY, "cpi[1:3]=0.5", [0.5, 0.5, 0.5]),
        (QUARTERLY, " cpi [ 2 ] = -1e-1 ", [_, -0.1]),
        (QUARTERLY, "cpi[:3]=3,2,1", [3, 2, 1]),
        (QUARTERLY, "cpi[13:]=1", [_] * 12 + [1, 1]),
        (QUARTERLY, "cpi=2", [2] * HORIZON),
        (QUARTERLY, ["cpi[1:2]=1", "cpi[2:3]=1"], [1, 1, 1]),
        (QUARTERLY, "cpi[2010Q1:2010Q2]=1", [_, 1, 1]),
        (QUARTERLY, "cpi[2010]=1", [_, 1, 1, 1, 1]),
        (QUARTERLY, "cpi[2010-05]=1", [_, _, 1]),
        (QUARTERLY, {"cpi": [1, None, np.float32("nan"), pd.NA, 2]}, [1, _, _, _, 2]),
        (QUARTERLY, {"cpi": {2: 1, "2010Q2": 3}}, [_, 1, 3]),
        (QUARTERLY, pd.DataFrame({"cpi": [1, 2]}), [1, 2]),
        (QUARTERLY, pd.DataFrame({"cpi": [4]}, pd.to_datetime(["2010-03-31"])), [_, 4]),
        (MONTHLY, "cpi[1989-01:1989-02]=28", [_, 28, 28]),
        (MONTHLY, "cpi[1989Q1:1989Q2]=28", [_] + [28] * 6),
        (MONTHLY, {"cpi": {1989: 28}}, [_] + [28] * 12),
        (UNDATED, "cpi[2]=1", [_, 1]),
    ],
)
def test_every_way_of_writing_a_condition(where, conditions, start):
    expected = np.full((HORIZON, 4), np.nan)
    expected[: len(start), 2] = start
    np.testing.assert_array_equal(read_conditions(conditions, where, HORIZON), expected)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ("cpi", "Cannot read the condition"),
        ("cpi[]=1", "Cannot read the condition"),
        ("cpi[1]=nan", "Cannot read the condition"),
        ("cpi[1]=0,5", "a point as the decimal mark"),
        ("cpi[0:3]=1", "from step 1"),
        ("cpi[15]=1", "outside the forecast"),
        ("cpi[2009]=1", "outside the forecast"),
        ("cpi[3:2]=1", "ends before it starts"),
        ("cpi[soon]=1", "as a date"),
        ("CPI=1", "Did you mean 'cpi'"),
        (["cpi=1", "cpi[2]=3"], "contradict"),
        ({"cpi": "high"}, "must be a number"),
        ({"cpi": [[1, 2]]}, "must be a number"),
        (0.5, "must map variables to values"),
    ],
)
def test_bad_conditions_are_explained(conditions, message):
    with pytest.raises(lastro.InputError, match=message):
        read_conditions(conditions, QUARTERLY, HORIZON)


@given(st.integers(0, 3), st.integers(1, HORIZON), st.lists(st.floats(-1e9, 1e9), min_size=1))
def test_a_written_path_is_read_back_whatever_the_name(variable, first, values):
    values = values[: HORIZON - first + 1]
    last = first + len(values) - 1
    text = f"{AWKWARD.names[variable]}[{first}:{last}]={','.join(map(repr, values))}"
    expected = np.full((HORIZON, 4), np.nan)
    expected[first - 1 : last, variable] = values
    np.testing.assert_array_equal(read_conditions(text, AWKWARD, HORIZON), expected)


PIECES = st.lists(
    st.sampled_from(
        [*"[]:=,.-+ eQT/0123456789٣²\0\n", "cpi", "2010", "1989", "9999", "NaT", "inf", "9" * 30]
    )
    | st.text(max_size=2),
    max_size=5,
).map("".join)


@settings(max_examples=400)
@given(
    st.sampled_from([QUARTERLY, MONTHLY, UNDATED]),
    st.builds("cpi[{}]=1".format, PIECES)
    | st.builds("cpi[{}:{}]=1".format, PIECES, PIECES)
    | st.builds("cpi[1:2]={}".format, PIECES)
    | st.builds("{}={}".format, PIECES, PIECES),
)
@example(MONTHLY, "cpi[1000]=1")
@example(QUARTERLY, "cpi[2010-01-01 10 XYZ]=1")
@pytest.mark.usefixtures("bounded")
def test_any_text_sets_finite_values_or_is_refused(where, text):
    try:
        wanted = read_conditions(text, where, HORIZON)
    except lastro.InputError as error:
        assert str(error).endswith(".")
    else:
        assert np.isfinite(wanted[:, 2]).any() or not text.startswith("cpi")
        assert np.isfinite(wanted).any(axis=0).sum() == 1
        assert not np.isinf(wanted).any()
