"""The conjugate Minnesota VAR of Giannone, Lenza and Primiceri (2015), as a rival in backtests.

With each series less its mean and over its ``s_i``, and y0 the mean of the first p rows:

    Sigma ~ inverse Wishart(I, n + 2)      C_ij(k) ~ normal(own_mean or 0, Sigma_ii (lambda / k)^2)

Dummy observations add the sum-of-coefficients prior, ``diag(y0) / mu`` now and at every lag, and
the initial-observation prior, ``y0 / delta``. The three maximise the marginal likelihood times
their gamma hyperpriors. Centring is our own change, so that no result depends on a series' zero.
"""

import numpy as np
from scipy.linalg import solve_triangular

from bvar.fit.system import System
from bvar.sample import make_design

_LOOSE = 1e-2  # the root of the prior precision of the constant and the exogenous effects
# Of lambda, mu and delta: modes 0.2, 1 and 1, and standard deviations 0.4, 1 and 1.
_SHAPES, _SCALES = np.array([1.64, 2.618, 2.618]), np.array([0.3123, 0.618, 0.618])


class Minnesota:
    """The regression of a system's complete rows, kept as a triangular factor."""

    def __init__(self, system: System) -> None:
        past = system.exog.to_numpy()[: len(system.values)]
        self._centre, self._unit = np.nanmean(system.values, axis=0), system.design.scale
        standard = (system.values - self._centre) / self._unit
        design = make_design(standard, system.lags, exog=past)
        self._exog_mean = past.mean(axis=0) if past.size else 0.0
        self._exog_weight = np.sqrt(design.exog_precision) if past.size else np.zeros(0)
        rows = np.hstack([np.delete(design.regressors, 1, axis=1), design.targets.T])
        rows[:, design.lag_states.stop - 1 : -len(self._unit)] *= self._exog_weight
        rows = rows[~np.isnan(rows).any(axis=1)]
        self._data, self._rows = np.linalg.qr(rows, mode="r"), len(rows)
        self._first, self._window = design.initial_mean, standard[: -system.lags - 1 : -1].ravel()
        self._own_mean = np.broadcast_to(system.hyper.own_mean, self._unit.shape)
        self._lags = system.lags

    def best_prior(self) -> np.ndarray:
        """Choose lambda, mu and delta."""
        from scipy.optimize import minimize

        def loss(logs: np.ndarray) -> float:
            dummies, tightness = self._dummies(np.exp(logs)), np.exp(logs)
            evidence = self._evidence(np.vstack([self._data, dummies]), self._rows)
            hyperprior = ((_SHAPES - 1) * logs - tightness / _SCALES).sum()
            return self._evidence(dummies, 0) - evidence - hyperprior

        start = np.log((_SHAPES - 1) * _SCALES)
        return np.exp(
            minimize(loss, start, method="L-BFGS-B", jac="3-point", bounds=[(-7, 3)] * 3).x
        )

    def forecast(self, prior: np.ndarray, exog: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give (H, n) means and standard deviations at the posterior mean, for (H, m) `exog`.

        Each step's shock is widened for error in the coefficients, which is exact for the first.
        """
        count, size = len(self._unit), self._window.size
        factor = np.asarray(np.linalg.qr(np.vstack([self._data, self._dummies(prior)]), mode="r"))
        root = factor[:-count, :-count]
        slopes = solve_triangular(root, factor[:-count, -count:]).T
        impact = factor[-count:, -count:].T / np.sqrt(self._rows + count + 2)
        window, loadings, means, deviations = self._window, np.zeros((size, 0)), [], []
        for x in (exog - self._exog_mean) * self._exog_weight:
            z = np.r_[1, window, x]
            widening = np.hypot(1, np.linalg.norm(solve_triangular(root, z, trans="T")))
            newest = np.hstack([slopes[:, 1 : size + 1] @ loadings, widening * impact])
            loadings = np.vstack([newest, np.pad(loadings, [(0, 0), (0, count)])])[:size]
            window = np.r_[slopes @ z, window][:size]
            means.append(window[:count])
            deviations.append(np.linalg.norm(newest, axis=1))
        return self._centre + self._unit * means, self._unit * deviations

    def _dummies(self, prior: np.ndarray) -> np.ndarray:
        """Write the whole prior as rows of regressors and targets."""
        (tightness, mu, delta), count, others = prior, len(self._unit), len(self._exog_weight)
        by_lag = np.repeat(np.arange(1, self._lags + 1), count) / tightness
        rows = np.diag(np.r_[_LOOSE, by_lag, [_LOOSE] * others, np.ones(count)])
        rows[1 : count + 1, -count:] = np.diag(self._own_mean / tightness)
        levels = np.vstack([np.diag(self._own_mean * self._first) / mu, self._first / delta])
        constant, exog = np.r_[np.zeros(count), 1 / delta], np.zeros((count + 1, others))
        return np.vstack([rows, np.c_[constant, np.tile(levels, self._lags), exog, levels]])

    def _evidence(self, rows: np.ndarray, observed: int) -> float:
        """Give the log of the normal-inverse-Wishart integral, up to a constant."""
        count = len(self._unit)
        logs = np.log(np.abs(np.diag(np.linalg.qr(rows, mode="r"))))
        freedom = (count + 2) + (count + 1) + observed
        return float(-count * logs[:-count].sum() - freedom * logs[-count:].sum())
