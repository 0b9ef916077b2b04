"""Shared fits, and the model written a second way: with statsmodels and dense algebra.

Nearly every test uses the US table's shape, so that its kernels compile once.
"""

import functools

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import lastro

NAMES = ["m1", "realgdp", "cpi", "tbilrate"]
LAGS = 4
FIXED = {
    "tightness": 0.2,
    "cross": 0.5,
    "decay": 1.0,
    "drift": 1e-4,
    "level_noise": 1e-2,
    "slope_noise": 1e-5,
    "obs_scale": 0.9,
}


def us_table():
    raw = sm.datasets.macrodata.load_pandas().data
    table = (100 * np.log(raw[NAMES[:3]]).diff()).assign(tbilrate=raw["tbilrate"]).iloc[1:]
    return table.set_axis(pd.period_range("1959Q2", periods=len(table), freq="Q"))


def fit(table, lags=LAGS, **changes):
    return lastro.bvar.fit(table, lags, model="paper", fixed=FIXED | changes, progress=False)


@functools.cache
def us_fit():
    return fit(us_table())


@functools.cache
def monthly_fit():
    """The same numbers by month, ending in November 1988."""
    return fit(us_table().set_axis(pd.period_range(end="1988-11", periods=202, freq="M")))


def stacked(by_name):
    return np.column_stack(list(by_name.values()))


def equations(values, lags, hyper):
    """Yield each equation's regressors, target, prior mean, prior variances and s^2."""
    count = values.shape[1]
    lagged = np.hstack([values[lags - k : -k] for k in range(1, lags + 1)])
    regressors = np.column_stack([np.ones(len(lagged)), np.zeros(len(lagged)), lagged])
    s2 = [
        sm.OLS(values[lags:, i], sm.add_constant(lagged[:, i::count]), missing="drop").fit().scale
        for i in range(count)
    ]
    for i, own_mean in enumerate(np.broadcast_to(hyper.get("own_mean", 1), count)):
        mean = np.zeros(regressors.shape[1])
        mean[[0, 2 + i]] = (1 - own_mean) * values[:lags, i].mean(), own_mean
        variances = [100 * s2[i], 0.01 * s2[i]] + [
            (hyper["tightness"] * (1 if i == j else hyper["cross"]) / k ** hyper["decay"]) ** 2
            * (s2[i] / s2[j])
            for k in range(1, lags + 1)
            for j in range(count)
        ]
        yield regressors, values[lags:, i], mean, np.array(variances), s2[i]


def state_spaces(values, lags, hyper):
    """Yield each equation as a statsmodels model."""
    for regressors, target, mean, variances, s2 in equations(values, lags, hyper):
        one = np.eye(len(mean))
        peer = KalmanSmoother(1, len(mean), tolerance=0)
        peer.bind(np.where(np.isnan(regressors).any(axis=1), np.nan, target))
        peer["design"] = np.nan_to_num(regressors).T[None]
        peer["transition"], peer["selection"] = one + np.outer(one[0], one[1]), one
        trend = [hyper["level_noise"] * s2, hyper["slope_noise"] * s2]
        peer["state_cov"] = np.diag(np.r_[trend, hyper["drift"] * variances[2:]])
        peer["obs_cov"] = [[hyper["obs_scale"] * s2]]
        peer.initialize_known(mean, np.diag(variances))
        yield peer


def loglik(values, lags, hyper):
    return sum(peer.loglike() for peer in state_spaces(values, lags, hyper))


def lag_matrices(coefficients):
    count = len(coefficients)
    return coefficients[:, 2:].reshape(count, -1, count).swapaxes(0, 1)


def dense_future(model, horizon, dropped=0):
    """Give the stacked path's mean and its loadings on the shocks, by inverting one matrix.

    The path starts `dropped` rows before the end of the sample.
    """
    past = stacked(model.data)[: len(model.periods) - dropped]
    steps, count = np.arange(1 - dropped, horizon + 1), past.shape[1]
    system = np.eye(len(steps) * count)
    known = model.coefficients[:, 0] + np.outer(steps, model.coefficients[:, 1])
    for lag, matrix in enumerate(lag_matrices(model.coefficients), 1):
        system -= np.kron(np.eye(len(steps), k=-lag), matrix)
        known[:lag] += (past[-lag:] @ matrix.T)[: len(steps)]
    impact = np.kron(np.eye(len(steps)), np.linalg.cholesky(model.sigma))
    return np.linalg.solve(system, known.ravel()), np.linalg.solve(system, impact)


def condition(mean, covariance, wanted):
    """Condition a normal on the cells of `wanted` that are not NaN; also give their distance."""
    cells = ~np.isnan(wanted.ravel())
    gap, inner = wanted.ravel()[cells] - mean[cells], covariance[np.ix_(cells, cells)]
    weights = np.linalg.solve(inner, covariance[cells]).T
    distance = gap @ np.linalg.solve(inner, gap)
    return mean + weights @ gap, covariance - weights @ covariance[cells], distance


ROBUST = FIXED | {"slope_noise": 0.0, "vol_gain": 0.2, "tail": 0.15}


def robust(table, lags=LAGS, *, fixed=None, **options):
    return lastro.bvar.fit(table, lags, fixed=ROBUST | (fixed or {}), progress=False, **options)


@functools.cache
def robust_fit():
    return robust(us_table())


def robust_filter(values, lags, hyper):
    """Run the robust model with dense matrices and SciPy's density.

    Gives the log-likelihood, the last states, and each row's g, weights and squared scales.
    """
    parts = list(equations(values - np.nanmean(values, axis=0), lags, hyper))
    x, y, a, variances, s2 = (np.array(part) for part in zip(*parts, strict=True))
    a[:, 0], variances[:, 1] = 0, variances[:, 1] * (hyper["slope_noise"] > 0)
    q = np.c_[
        hyper["level_noise"] * s2, hyper["slope_noise"] * s2, hyper["drift"] * variances[:, 2:]
    ]
    p, move = np.array([np.diag(v) for v in variances]), np.eye(a.shape[1])
    move[0, 1], nu, g = 1, 1 / hyper["tail"], np.ones(len(a))
    total, record = 0.0, []
    for z, row in zip(x[0], y.T, strict=True):
        seen, u, w, f = np.flatnonzero(~np.isnan(row + z.sum())), 0 * g, 0 * g + 1, 0 * g
        for i in seen:
            noise, e = hyper["obs_scale"] * s2[i] * g[i], row[i] - z @ a[i]
            f[i] = z @ p[i] @ z + noise
            total += stats.t.logpdf(e, nu, scale=np.sqrt(f[i]))
            w[i] = (nu + 1) / (nu + e**2 / f[i])
            gain = p[i] @ z / (z @ p[i] @ z + noise / w[i])
            a[i], p[i] = a[i] + gain * e, p[i] - np.outer(gain, z @ p[i])
            u[i] = w[i] * e**2 / f[i] - 1
        record.append([g, w, f])
        g = g * np.exp(hyper["vol_gain"] * (u + u.sum() / max(len(seen), 1)) / 2)
        g[seen] += 0.001 * hyper["vol_gain"]
        last, a = a, a @ move.T
        p = move @ p @ move.T + np.array([np.diag(v) for v in q * g[:, None]])
    return total, last, *np.swapaxes(record, 0, 1)


def simulated(lag_matrix, noise):
    """Run a VAR(1) with these (rows, n) inputs, as a table shaped like the US one."""
    values = np.array(noise)
    for row in range(1, len(values)):
        values[row] += lag_matrix @ values[row - 1]
    return pd.DataFrame(values, pd.period_range("1959Q2", periods=len(values), freq="Q"), NAMES)
