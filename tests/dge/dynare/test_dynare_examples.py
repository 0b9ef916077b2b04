"""The example models do what their opening comments say."""

import numpy as np
import pandas as pd
import pytest

import lastro
from dge.examples import example_path


def test_inflation_pays_for_a_transfer_only_in_the_fiscal_regime(cli):
    monetary = cli("dge", "irf", "monetary_fiscal", "--define", "regime=monetary", "--json").json
    ricardian = monetary["responses"]["e_transfer"]
    assert np.abs([ricardian["y"], ricardian["inflation"]]).max() < 1e-12 < ricardian["debt"][0]
    fiscal = lastro.solve("monetary_fiscal", options={"horizon": 2000}).paths
    assert fiscal["inflation_e_transfer"][0] > 0 > fiscal["Q_e_transfer"][0]
    # The debt's loss of value on impact, and its lower returns later, pay for all the transfers.
    beta, decay, b, Pi = 0.99, 0.95, 3, 1.04**0.25
    Q, dQ = 1 / (Pi / beta - decay), fiscal["Q_e_transfer"]
    returns = (
        decay * dQ / (1 + decay * Q) - np.append(0, dQ[:-1]) / Q - fiscal["Pi_e_transfer"] / Pi
    )
    transfers = 0.02 / (1 - beta * 0.5)
    assert -b / beta * returns @ beta ** np.arange(2000) == pytest.approx(transfers)


def test_tight_money_now_means_more_inflation_later():
    solution = lastro.solve("unpleasant_arithmetic")
    inflation, before = solution.paths["inflation"], solution.baseline["inflation"]
    assert inflation[:4].max() < before < inflation[5:60].min()
    assert solution.paths["b"][4] > 0.25 and not solution.warnings
    # At rest, 0.15 (1 - 1/Pi) / Pi = 0.02, and this is the lower root.
    assert solution.baseline["Pi"] == pytest.approx((0.15 - np.sqrt(0.15**2 - 0.012)) / 0.04)


def simulated():
    """Give 160 quarters of the estimable example, as sums of its impulse responses."""
    solution = lastro.solve("debt_and_inflation", "irf", options={"horizon": 400})
    shocks = ["e_demand", "e_cost", "e_rate", "e_deficit"]
    draws = dict(zip(shocks, np.random.RandomState(0).standard_normal((4, 559)), strict=True))
    return pd.DataFrame(
        {
            name: solution.steady_state[name]
            + sum(np.convolve(draws[e], solution.paths[f"{name}_{e}"], "valid") for e in shocks)
            for name in ("y", "inflation", "rate", "deficit")
        }
    )


def test_the_examples_data_are_simulated_from_it():
    data = pd.read_csv(example_path("debt_and_inflation").with_suffix(".csv"))
    pd.testing.assert_frame_equal(data, simulated(), atol=1e-4)
