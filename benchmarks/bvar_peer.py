"""The time-varying VAR in statsmodels' state-space filter, and data to run both on."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter
from statsmodels.tsa.tsatools import lagmat

START = {
    "tightness": 0.2,
    "cross": 0.5,
    "decay": 1.0,
    "drift": 1e-3,
    "level_noise": 1e-2,
    "slope_noise": 1e-6,
    "obs_scale": 0.9,
}
# As in lastro, each is sought as unit * (exp(u) - 1), so that a variance can reach zero.
UNITS = np.array([0.02, 0.05, 1, 1e-4, 1e-3, 1e-7, 0.1])
LIMITS = np.array([[1e-3, 1e-3, 0, 0, 0, 0, 1e-3], [10, 10, 10, 10, 10, 1, 10]])


def simulated(variables: int, rows: int) -> pd.DataFrame:
    """A stable monthly VAR(2) whose coefficients and intercepts wander."""
    rng = np.random.default_rng(0)
    centre = np.hstack([0.5 * np.eye(variables), 0.15 * np.eye(variables)])
    centre += rng.normal(0, 0.12 / np.sqrt(variables), centre.shape)
    values, wander, level = np.zeros((rows, variables)), 0 * centre, np.zeros(variables)
    for t in range(2, rows):
        wander = 0.98 * wander + rng.normal(0, 0.02 / np.sqrt(variables), centre.shape)
        level = 0.99 * level + rng.normal(0, 0.08, variables)
        noise = rng.normal(size=variables) + 0.4 * rng.normal()
        values[t] = level + (centre + wander) @ values[t - 2 : t][::-1].ravel() + noise
    months = pd.period_range("1850-01", periods=rows, freq="M", name="date")
    return pd.DataFrame(values, months, [f"y{i}" for i in range(variables)])


class Peer:
    """One filter an equation, built once; an evaluation changes only the variances.

    The univariate filter without forced symmetry is the fastest of statsmodels' settings.
    """

    def __init__(self, values: np.ndarray, lags: int) -> None:
        lagged, targets = lagmat(values, lags, trim="both", original="sep")
        regressors = np.column_stack([np.ones(len(lagged)), np.zeros(len(lagged)), lagged])
        count, states = values.shape[1], regressors.shape[1]
        self.lag = np.repeat(np.arange(1.0, lags + 1), count)
        self.variable = np.arange(states - 2) % count
        own = [np.column_stack([regressors[:, 0], lagged[:, i::count]]) for i in range(count)]
        squares = [np.linalg.lstsq(x, y)[1][0] for x, y in zip(own, targets.T, strict=True)]
        self.s2 = np.array(squares) / (len(targets) - lags - 1)
        transition = np.eye(states)
        transition[0, 1] = 1
        self.filters = []
        for target in targets.T:
            one = KalmanFilter(1, states, filter_univariate=True, stability_method=0)
            one.bind(target.copy())
            one["design"] = regressors.T[None]
            one["transition"], one["selection"] = transition, np.eye(states)
            self.filters.append(one)

    def loglik(self, hyper: dict[str, float]) -> float:
        total = 0.0
        for i, (one, s2) in enumerate(zip(self.filters, self.s2, strict=True)):
            weight = np.where(self.variable == i, 1, hyper["cross"]) / self.lag ** hyper["decay"]
            variance = (hyper["tightness"] * weight) ** 2 * s2 / self.s2[self.variable]
            trend_noise = [hyper["level_noise"] * s2, hyper["slope_noise"] * s2]
            one["state_cov"] = np.diag(np.r_[trend_noise, hyper["drift"] * variance])
            one["obs_cov"] = [[hyper["obs_scale"] * s2]]
            mean = np.eye(one.k_states)[2 + i]
            one.initialize_known(mean, np.diag(np.r_[100 * s2, 0.01 * s2, variance]))
            total += one.loglike()
        return float(total)

    def fit(self) -> float:
        """Maximise from one good start by L-BFGS with numerical slopes, statsmodels' default."""

        def loss(u: np.ndarray) -> float:
            return -self.loglik(dict(zip(START, UNITS * np.expm1(u), strict=True)))

        start = np.log1p(np.array(list(START.values())) / UNITS)
        return -minimize(loss, start, method="L-BFGS-B", bounds=np.log1p(LIMITS / UNITS).T).fun
