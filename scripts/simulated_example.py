"""Write ``example:simulated``: an invented hyperinflation, drawn from the drift model.

The deficit is 15% of its limit for five years, and then climbs past the limit. In January 2012
a fiscal reform cuts it back to 15%. The dates mean nothing.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from hmm_inflation.model.drift_dynamics import DriftPolicy, outlook_at_start, simulate_path
from hmm_inflation.model.drift_parameters import checked_drift_model
from hmm_inflation.model.steady_state import largest_deficit

FILE = Path(__file__).parents[1] / "lastro/data/examples/simulated.csv"
MODEL = checked_drift_model(
    {"lam": 0.55, "gain": 0.07, "drift": 0.05, "jump": 0.005, "noise": 0.007, "sigma_pi": 0.05}
    | {"sigma_d": [0.12, 0.05], "stay_v": [0.9, 0.95]}
)
# The true deficit, as a share of the largest that can last, from January 2001.
SHARES = np.concatenate([np.full(60, 0.15), np.geomspace(0.15, 1.5, 72), np.full(60, 0.15)])


def prices() -> pd.Series:
    """Simulate the price index, which is 100 in December 2000."""
    params, settings = MODEL.arrays, MODEL.settings
    policy = DriftPolicy(deficit=SHARES * largest_deficit(params.lam, settings.theta))
    outlook = outlook_at_start(params, np.array(1.013), 11)
    uniforms = np.random.default_rng(0).random((len(SHARES) + 1, 4))
    gross = np.append(1, simulate_path(params, settings, outlook, policy, uniforms).gross)
    months = pd.period_range("2000-12", periods=len(gross), freq="M", name="date")
    return pd.Series(100 * np.cumprod(gross), months, name="cpi")


if __name__ == "__main__":
    prices().to_csv(FILE, float_format="%.6g")
