import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from estimation.bayes.density import Target
from estimation.bayes.priors import as_arrays, choose_priors, parse_prior
from estimation.errors import InputError
from estimation.parameters import Parameter, Space


def ceiling(earlier, data):
    return data * (1 + earlier["share"])


SPACE = Space(
    (
        Parameter("share", 0.0, 1.0),
        Parameter("level", 0.01, 9.0, 3, log_scale=True, descending=True, ceiling=ceiling),
        Parameter("pair", -2.0, 2.0, 2, fixed={0: 0.5}),
    )
)
DEFAULTS = {"share": "beta(2, 3)", "level": "lognormal(1, 2)", "pair": "normal(0, 1)"}
SPACE = Space(tuple(dataclasses.replace(p, prior=DEFAULTS[p.name]) for p in SPACE.parameters))


@pytest.mark.parametrize(
    ("text", "peer"),
    [
        ("beta(2.5, 4)", stats.beta(2.5, 4)),
        (" Gamma( 3,0.2 )", stats.gamma(3, scale=0.2)),
        ("inverse-gamma(3, 0.5)", stats.invgamma(3, scale=0.5)),
        ("lognormal(2e-1, 0.7)", stats.lognorm(0.7, scale=0.2)),
        ("normal(-1, 0.3)", stats.norm(-1, 0.3)),
        ("uniform(0.05, 2)", stats.uniform(0.05, 1.95)),
    ],
)
def test_each_family_is_scipys_up_to_a_constant(text, peer):
    spelling, prior = parse_prior(text, "x")
    x = np.linspace(0.1, 0.9, 9)
    assert np.ptp(prior.log_density(x) - peer.logpdf(x)) < 1e-12
    assert (prior.lower, prior.upper) == pytest.approx(peer.support())
    assert parse_prior(spelling, "x") == (spelling, prior)


def test_an_elements_prior_overrides_its_parameters():
    changes = {"level[1]": "gamma(1,2)", "level": "uniform(0,1)"}
    assert list(choose_priors(SPACE, changes).values()) == [
        *("beta(2, 3)", "uniform(0, 1)", "gamma(1, 2)", "uniform(0, 1)", "normal(0, 1)")
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shar": "beta(1, 1)"}, "Did you mean 'share'"),
        ({"level[3]": "beta(1, 1)"}, "Unknown parameter"),
        ({"pair[0]": "beta(1, 1)"}, "not estimated"),
        ({"share": 0.5}, "To fix a parameter"),
        ({"share": "betta(1, 1)"}, "Did you mean 'beta'"),
        ({"share": "beta(1,5, 2,5)"}, r"two numbers, beta\(a, b\)"),
        ({"share": "normal(0, 0)"}, "sd = 0 is out of range"),
        ({"share": "normal(nan, 1)"}, "mean = nan is out of range"),
        ({"share": "uniform(1, 0)"}, "lower end first"),
        ({"share": "uniform(2, 3)"}, "leaves share no room"),
        ({"level[0]": "uniform(0, 1)", "level[2]": "uniform(2, 3)"}, r"level\[0\] no room"),
        ("share=beta(1, 1)", "must be a dictionary"),
    ],
)
def test_bad_priors_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        as_arrays(SPACE, choose_priors(SPACE, changes))


@given(st.lists(st.floats(-4, 4), min_size=5, max_size=5))
def test_the_coordinates_density_is_the_prior_times_the_jacobian(coordinates):
    chosen = choose_priors(SPACE, {"level[2]": "uniform(0.2, 1.5)"})
    target, z = Target(SPACE, 2.0, as_arrays(SPACE, chosen)), np.array(coordinates)

    def free(z):
        return np.hstack(list(target.place(z)[0].values()))[SPACE.is_free]

    def expected(z):
        share, first, second, _, last = free(z)
        jacobian = [(free(z + step) - free(z - step)) / 2e-4 for step in 1e-4 * np.eye(5)]
        levels = stats.lognorm.logpdf([first, second], 2).sum()
        prior = stats.beta.logpdf(share, 2, 3) + levels + stats.norm.logpdf(last)
        return prior + np.linalg.slogdet(jacobian)[1]

    params, density = target.place(z)
    assert 2 * (1 + params["share"]) > params["level"][0] > params["level"][1] > params["level"][2]
    assert 0.2 < params["level"][2] < 1.5
    change = density - target.place(0 * z)[1]
    assert change == pytest.approx(expected(z) - expected(0 * z), abs=1e-4)
    assert target.locate(params) == pytest.approx(z, abs=1e-6)
