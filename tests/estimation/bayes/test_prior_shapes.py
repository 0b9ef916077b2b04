import json

import numpy as np
import pytest
from scipy import integrate

from estimation.bayes.priors import distribution, log_constant, parse_prior
from estimation.errors import InputError


def density(text):
    prior, constant = parse_prior(text, "x")[1], log_constant(text)
    return prior, lambda x: np.exp(prior.log_density(x) + constant)


@pytest.mark.parametrize(
    ("shape", "ends"),
    [
        ("beta_pdf", ""),
        ("beta_pdf", ", -1, 2"),
        ("gamma_pdf", ""),
        ("gamma_pdf", ", 0.1"),
        ("inv_gamma_pdf", ""),
        ("inv_gamma1_pdf", ", -0.5"),
        ("inv_gamma2_pdf", ", 0.1"),
        ("normal_pdf", ""),
        ("uniform_pdf", ""),
        ("weibull_pdf", ", 0.1"),
    ],
)
def test_each_shape_is_a_density_with_the_mean_and_deviation_asked_for(shape, ends):
    prior, pdf = density(f"{shape}(0.6, 0.15{ends})")
    moments = [
        integrate.quad(lambda x, k=k: (x - 0.6) ** k * pdf(x), prior.lower, prior.upper)[0]
        for k in range(3)
    ]
    np.testing.assert_allclose(moments, [1, 0, 0.15**2], atol=1e-7)


@pytest.mark.parametrize(
    "text",
    ["beta(2, 3)", "gamma(2, 3)", "inverse_gamma(0.5, 3)", "lognormal(2, 1)", "normal(1, 2)"],
)
def test_the_other_families_integrate_to_one(text):
    prior, pdf = density(text)
    assert integrate.quad(pdf, prior.lower, prior.upper)[0] == pytest.approx(1)


@pytest.mark.parametrize("sd", [0.001, 0.5, 300.0])
@pytest.mark.parametrize("shape", ["inv_gamma_pdf", "weibull_pdf"])
def test_shapes_that_need_a_root_are_found_at_any_spread(shape, sd):
    law = distribution(f"{shape}(0.5, {sd})")
    assert (law.mean(), law.std()) == pytest.approx((0.5, sd), rel=1e-5)


def test_log_priors_agree_with_dynare(shared):
    cases = json.loads(shared("cases/dynare/reference.json").read_text())
    cases = [case["estimation"] for case in cases if case["kind"] == "estimation"]
    for case in filter(lambda case: case["log_prior"], cases):
        total = 0.0
        for name, prior in case["priors"].items():
            text = f"{prior['shape']}_pdf({prior['mean']}, {prior['sd'] or 'inf'})"
            total += np.log(density(text)[1](case["at"][name]))
        assert total == pytest.approx(case["log_prior"], abs=1e-7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beta_pdf(0.5, 0.6)", "must be under 0.5"),
        ("beta_pdf(1.5, 0.1)", "below its upper end"),
        ("gamma_pdf(-1, 1)", "above its lower end"),
        ("gamma_pdf(1, inf)", "only an inverse gamma"),
        ("normal_pdf(0, 0)", "above zero"),
        ("normal_pdf(0, 1, 2)", "takes two numbers"),
    ],
)
def test_impossible_priors_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_prior(text, "x")
