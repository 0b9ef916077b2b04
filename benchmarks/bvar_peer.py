"""The paper's VAR in statsmodels' state-space filter, the robust one in NumPy, and test data."""

import numpy as np
import pandas as pd
from scipy import stats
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

# The robust model's lower and upper limit, unit, and the centre and spread of its hyperprior.
ROBUST = {
    "tightness": (1e-3, 10, 0.02, 0.2, 0.5),
    "cross": (1e-3, 10, 0.05, 0.5, 0.5),
    "decay": (0, 10, 1, 1, 0.3),
    "drift": (0, 10, 1e-4, 0, 2),
    "level_noise": (0, 10, 1e-3, 3e-3, 1.5),
    "obs_scale": (1e-3, 10, 0.1, 0.9, np.inf),
    "vol_gain": (0, 0.8, 0.1, 0.15, 0.5),
    "tail": (0.01, 1 / 3, 0.2, 0.15, 0.2),
}
ROBUST_START = START | {"slope_noise": 0.0, "vol_gain": 0.15, "tail": 0.15}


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
        self.regressors, self.targets, self.filters = regressors, targets, []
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


class RobustPeer(Peer):
    """No library has this filter, so it is NumPy over all equations at once, updated in place."""

    def __init__(self, values: np.ndarray, lags: int) -> None:
        super().__init__(values - values.mean(axis=0), lags)

    def loglik(self, hyper: dict[str, float]) -> float:
        count, s2, nu = len(self.s2), self.s2[:, None], 1 / hyper["tail"]
        own = self.variable == np.arange(count)[:, None]
        weight = np.where(own, 1, hyper["cross"]) / self.lag ** hyper["decay"]
        variance = (hyper["tightness"] * weight) ** 2 * s2 / self.s2[self.variable]
        shocks = np.hstack([hyper["level_noise"] * s2, hyper["drift"] * variance])
        mean, factors = np.hstack([0 * s2, own * (self.lag == 1)]), np.ones(count)
        covariance = np.eye(mean.shape[1]) * np.hstack([100 * s2, variance])[:, None]
        diagonal, record = np.einsum("ikk->ik", covariance), []
        for z, y in zip(np.delete(self.regressors, 1, axis=1), self.targets, strict=True):
            cross, noise = covariance @ z, hyper["obs_scale"] * self.s2 * factors
            signal, error = cross @ z, y - mean @ z
            square = error**2 / (signal + noise)
            weight = (nu + 1) / (nu + square)
            gain = cross / (signal + noise / weight)[:, None]
            mean += gain * error[:, None]
            covariance -= gain[..., None] * cross[:, None]
            score = weight * square - 1
            factors = factors * np.exp(hyper["vol_gain"] * (score + score.mean()) / 2)
            factors += 1e-3 * hyper["vol_gain"]
            diagonal += shocks * factors[:, None]
            record.append((error, signal + noise))
        errors, variances = np.swapaxes(record, 0, 1)
        return float(stats.t.logpdf(errors, nu, scale=np.sqrt(variances)).sum())

    def fit(self) -> float:
        """Maximise the penalised likelihood in the same way."""
        lower, upper, unit, centre, spread = np.array(list(ROBUST.values())).T
        start, top, middle = (
            np.log1p((np.array(v) - lower) / unit)
            for v in ([ROBUST_START[name] for name in ROBUST], upper, centre)
        )

        def loss(r: np.ndarray) -> float:
            hyper = dict(zip(ROBUST, lower + unit * np.expm1(r), strict=True))
            return (((r - middle) / spread) ** 2).sum() / 2 - self.loglik(hyper)

        return -minimize(loss, start, method="L-BFGS-B", bounds=np.c_[0 * top, top]).fun


PEERS = {"paper": (Peer, START), "robust": (RobustPeer, ROBUST_START)}
