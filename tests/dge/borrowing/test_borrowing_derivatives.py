import jax
import jax.numpy as jnp
import numpy as np
import pytest

import lastro
from estimation.runtime.jit import quick_jit

OUTPUTS = ["welfare", "debt[4]", "consumption[0]", "real_exchange_rate[1]", "price_services[2]"]


def problem(experiment):
    return lastro.dge.scenario("borrowing", experiment).problem()


def picked(outputs):
    return [outputs.select(name) for name in OUTPUTS]


@quick_jit
def both_modes(values, fixed, direction):
    """Give the derivative along `direction`, and the Jacobian by reverse mode."""
    kernel = problem("base").kernel
    _, along = jax.linearize(lambda v: jnp.stack(picked(kernel(fixed | v))), values)
    transposed = jax.linear_transpose(along, values)
    return along(direction), jax.vmap(transposed)(jnp.eye(len(OUTPUTS)))[0]


def nudge(values, name, entry, step):
    direction = {key: np.zeros_like(value) for key, value in values.items()}
    direction[name][entry] = step
    return direction


def test_the_base_case_has_the_independent_derivatives():
    base = problem("base")
    forward, reverse = both_modes(base.values, base.fixed, nudge(base.values, "libor", (), 1.0))
    assert forward[:2].tolist() == pytest.approx([-2874.64, -1.61204e6], rel=1e-5)
    assert reverse["transfers"][0] == pytest.approx(-0.03905742, rel=1e-6)
    paths = base.run().paths
    exchange = paths["real_exchange_rate"] * paths["numeraire"] / 1000
    assert reverse["transfers"][0] == pytest.approx(-exchange.sum(), rel=1e-9)


@pytest.mark.parametrize(
    "experiment", ["base", "discount_8", "balanced_ca", "stock_spread_oil_price"]
)
def test_both_modes_match_central_differences(experiment):
    posed = problem(experiment)
    levels = np.abs(picked(posed.run()))
    for name, value in posed.values.items():
        for entry in np.ndindex(value.shape):
            size = max(abs(value[entry]), 0.05)
            direction = nudge(posed.values, name, entry, size)
            up, down = (
                np.array(picked(posed.tuned(posed.fixed | posed.values | {name: value + shift})))
                for shift in (1e-6 * direction[name], -1e-6 * direction[name])
            )
            forward, reverse = both_modes(posed.values, posed.fixed, direction)
            elasticities = pytest.approx((up - down) / 2e-6 / levels, rel=1e-5, abs=2e-6)
            assert np.asarray(forward) / levels == elasticities, (name, entry)
            assert size * np.asarray(reverse[name])[:, *entry] / levels == elasticities, (
                name,
                entry,
            )


@pytest.mark.slow
def test_a_batch_keeps_a_failure_to_its_own_lane():
    base = problem("base")
    batch = quick_jit(jax.vmap(lambda transfers: base({"transfers": transfers})))
    outputs = batch(np.array([973.7, 50000.0]))
    assert outputs.status.converged.tolist() == [True, False]
    assert outputs.status.infeasible.tolist() == [False, True]
    assert outputs.scalars["welfare"][0] == pytest.approx(27957.8021, rel=1e-7)
