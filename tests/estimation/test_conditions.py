import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize

import lastro
from estimation import ranges
from estimation.conditions import read_conditions

NAMES = ["m1", "realgdp", "cpi", "tbilrate"]
HORIZON = 14
_ = np.nan


def past(index, names=NAMES):
    return pd.DataFrame(np.arange(4.0 * len(index)).reshape(-1, 4), index, names)


QUARTERLY = past(pd.period_range(end="2009Q3", periods=20, freq="Q"))
MONTHLY = past(pd.period_range(end="1988-11", periods=20, freq="M"))
UNDATED = past(pd.RangeIndex(20))
AWKWARD = past(QUARTERLY.index, ["a[1]", "b=c", "preço, %", "mean(x<y)"])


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
        (UNDATED[:0], "cpi[2]==1", [_, 1]),
        (QUARTERLY, ["cpi[2]<=1", "cpi[2]>=1", "mean(cpi[3])=2"], [_, 1, 2]),
    ],
)
def test_every_way_of_writing_a_condition(where, conditions, start):
    expected = np.full((HORIZON, 4), np.nan)
    expected[: len(start), 2] = start
    np.testing.assert_array_equal(read_conditions(conditions, where, HORIZON).points, expected)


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
        (["cpi[1:4]<=1", "cpi[2]>=3"], "cannot be both at most 1 and at least 3"),
        (["cpi[1:4]=1", "mean(cpi[1:4])=2"], "the others make it 1"),
        (["cpi[1:4]=1", "sum(cpi[2:3])<=1"], "the others make it 2"),
        ("mean(cpi[1:4])=1,2", "Give one value,"),
        ("max(cpi[1:4])=1", "mean"),
        ("cpi[1]-m1[1]=1", "on one variable"),
        ("mean(cpi[2008])=1", "outside the forecast"),
        ("mean(cpi[2013])=1", "outside the forecast"),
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
    text = f"{AWKWARD.columns[variable]}[{first}:{last}]={','.join(map(repr, values))}"
    expected = np.full((HORIZON, 4), np.nan)
    expected[first - 1 : last, variable] = values
    np.testing.assert_array_equal(read_conditions(text, AWKWARD, HORIZON).points, expected)


PIECES = st.lists(
    st.sampled_from(
        [
            *"[]():=<>,.-+ eQT/0123456789٣²\0\n",
            "cpi",
            "sum(",
            "2010",
            "1989",
            "9999",
            "NaT",
            "inf",
            "9" * 30,
        ]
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
        assert len(set(wanted.variables)) == 1
        assert np.isfinite(wanted.values).all() and (wanted.lower < wanted.upper).all()


def test_a_year_that_has_begun_counts_its_observed_quarters():
    wanted = read_conditions("mean(cpi[2009])=2", QUARTERLY, HORIZON)
    last = wanted.values[0] / wanted.weights[0, 0]
    assert np.mean([*QUARTERLY["cpi"]["2009Q1":], last]) == pytest.approx(2)
    assert not wanted.weights[0, 1:].any()


def test_sums_and_ranges_are_restrictions_and_redundant_ones_drop_out():
    texts = ["1<=tbilrate[1:2]<5", "sum(cpi[2010])=8", "mean(cpi[2:5])=2", "mean(tbilrate[1:2])≥3"]
    wanted = read_conditions(texts, QUARTERLY, HORIZON)
    path = np.random.default_rng(0).normal(size=(HORIZON, 4))
    assert wanted.labels == ("sum(cpi[2:5])", "tbilrate[1]", "tbilrate[2]")
    np.testing.assert_allclose(wanted.measure(path), [path[1:5, 2].sum(), *path[:2, 3]])
    np.testing.assert_allclose(wanted.limits, [[0, 1, 0], [0, 0, 1], [0, 0.5, 0.5]])
    assert (wanted.lower.tolist(), wanted.upper.tolist()) == ([1, 1, 3], [5, 5, np.inf])
    assert "the mean of cpi at 2 from 2010Q1 to 2010Q4" in wanted.descriptions


WALK = np.tril(np.ones((5, 5)))  # cpi's loadings on five shocks
RANGES = [
    ["cpi[1:5]<=-0.5"],
    ["0.5<=cpi[2:4]<=1.2"],
    ["cpi[5]=2", "cpi[1:4]<=1", "mean(cpi[1:4])>=0.3"],
]


@pytest.mark.parametrize("texts", RANGES)
def test_the_likeliest_targets_solve_the_quadratic_program(texts):
    wanted = read_conditions(texts, QUARTERLY, 5)
    loadings, fixed = wanted.weights @ WALK, len(wanted.values)
    ours, binding = ranges.likeliest(wanted, np.zeros(len(wanted)), loadings)
    rules = [LinearConstraint(wanted.limits @ loadings, wanted.lower, wanted.upper)]
    rules += [LinearConstraint(loadings[:fixed], wanted.values, wanted.values)] if fixed else []
    peer = minimize(lambda e: e @ e, np.zeros(5), constraints=rules, tol=1e-12)
    np.testing.assert_allclose(ours, loadings @ peer.x, atol=1e-5)
    assert binding.any()


@pytest.mark.parametrize("texts", RANGES)
def test_draws_within_ranges_match_rejection_sampling(texts):
    wanted, rng = read_conditions(texts, QUARTERLY, 5), np.random.default_rng(0)
    loadings, fixed = wanted.weights @ WALK, len(wanted.values)
    free = rng.normal(size=(600_000, 5)) @ loadings.T
    covariance = loadings @ loadings.T
    gain = np.linalg.solve(covariance[:fixed, :fixed], covariance[:fixed])
    free += (wanted.values - free[:, :fixed]) @ gain
    level = free @ wanted.limits.T
    kept = free[((wanted.lower <= level) & (level <= wanted.upper)).all(axis=1)]
    means = np.zeros((4000, len(wanted)))
    start = ranges.likeliest(wanted, means[0], loadings)[0]
    each = np.broadcast_to(loadings, (4000, *loadings.shape))
    ours = ranges.drawn(wanted, means, each, rng.normal(size=(4000, 5)), start, rng)
    np.testing.assert_allclose(ours.mean(axis=0), kept.mean(axis=0), atol=0.06)
    np.testing.assert_allclose(ours.std(axis=0), kept.std(axis=0), rtol=0.05, atol=1e-9)


def test_ranges_with_no_path_in_common_are_refused():
    wanted = read_conditions(["cpi[1:2]<=1", "mean(cpi[1:2])>=2"], QUARTERLY, 5)
    with pytest.raises(lastro.InputError, match="no path lies in all"):
        ranges.likeliest(wanted, np.zeros(2), wanted.weights @ WALK)
