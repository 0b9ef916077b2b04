import jax
import numpy as np
import pytest
from scipy import special as exact
from scipy.stats import norm

from estimation.runtime import vector_math


def test_log_and_exp_agree_with_numpy_over_their_range():
    x = np.linspace(-700, 700, 20001)
    np.testing.assert_allclose(vector_math.exp(x), np.exp(x), rtol=3e-15)
    y = np.append(np.exp(x), 1 + np.geomspace(1e-15, 1, 200))
    np.testing.assert_allclose(vector_math.log(y), np.log(y), rtol=2e-15)


def test_ends_of_the_range():
    logs = vector_math.log(np.array([0.0, np.inf, -1.0, np.nan, 1.0]))
    np.testing.assert_array_equal(logs, [-np.inf, np.inf, np.nan, np.nan, 0])
    exps = vector_math.exp(np.array([-np.inf, -1e30, 1e4, np.nan, 0.0]))
    np.testing.assert_array_equal(exps, [0, 0, np.inf, np.nan, 1])


def test_normal_tail_is_accurate_relative_to_its_size():
    x = np.linspace(-37, 37, 5001)
    np.testing.assert_allclose(vector_math.normal_tail(x), exact.ndtr(-x), rtol=1e-12)
    far = np.append(x, np.geomspace(40, 1e12, 50))
    np.testing.assert_allclose(vector_math.log_normal_tail(far), exact.log_ndtr(-far), rtol=1e-11)


@pytest.mark.parametrize("x", [-30.0, -1.0, 0.0, 2.5, 50.0])
def test_two_derivatives_of_the_tail_match_closed_forms(x):
    hazard = np.exp(norm.logpdf(x) - exact.log_ndtr(-x))
    slope = jax.grad(vector_math.log_normal_tail)
    assert slope(x) == pytest.approx(-hazard, rel=1e-10)
    assert jax.grad(slope)(x) == pytest.approx(-hazard * (hazard - x), rel=1e-8)
    assert jax.grad(jax.grad(vector_math.normal_tail))(x) == pytest.approx(
        x * norm.pdf(x), rel=1e-10
    )
