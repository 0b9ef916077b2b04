"""The transition by plain damped Newton, in NumPy, from the textbook form of the conditions."""

from types import SimpleNamespace

import numpy as np
import scipy.sparse
import scipy.sparse.linalg


def _either(a, b):
    return a + b - np.sqrt(a * a + b * b + 1e-28)


def _pad(x, before, after):
    return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(before, after)])


def _residuals(x, rest, p):
    """`x` has shape (..., T, 4 G - 3), and `rest` is the steady state."""
    G, T = p.n_stages, p.horizon
    cuts = np.cumsum([G, G - 1, G - 2, G - 2, 1])
    before = np.concatenate([np.broadcast_to(rest, x[..., :1, :].shape), x[..., :-1, :]], -2)
    c, m, s, q, pi, N = np.split(x, cuts, -1)
    _, m_, s_, _, _, N_ = np.split(before, cuts, -1)
    c1, _, _, q1, pi1, _ = np.split(x[..., np.minimum(np.arange(1, T + 1), T - 1), :], cuts, -1)
    q1 = np.concatenate([q1, 1 / c1[..., -1:]], -1)
    t = np.arange(1, T + 1)[:, None]
    tm, ts = (t == 1) * p.seize_money, (t == 1) * p.seize_savings
    paying = (p.refund_start <= t) & (t < p.refund_start + p.refund_installments)
    f = paying * p.refund_share / p.refund_installments
    R = f * (p.seize_money * p.m + p.seize_savings * p.s)[(np.arange(G) - t) % G]
    XS, XM, B = ts * p.savings0, tm * p.money0 / (1 + pi), (1 - p.seize_debt) * p.debt0
    M, M_ = m.sum(-1, keepdims=True), m_.sum(-1, keepdims=True)

    def production(credit):
        L = p.eta * credit
        Y = p.tfp * p.capital**p.alpha * L ** (1 - p.alpha)
        return L, p.alpha * Y / p.capital, p.eta * ((1 - p.alpha) * Y / L - p.wage)

    L, rk, r = production(s_.sum(-1, keepdims=True) - N_ - XS)
    r1 = production(s.sum(-1, keepdims=True) - N)[2]
    rb, TR = p.r0 + p.rate_passthrough * (r - p.r0), p.transfer_rate * M_ / (1 + pi)
    y = (np.arange(G) < G - 1) * p.omega * p.wage * L / (G - 1) + R
    y = y + (TR + rk * (p.capital - p.gov_capital) + rb * B) / G
    a = (1 - tm) * _pad(m_, 1, 0) / (1 + pi) + (1 + r) * (1 - ts) * _pad(s_, 2, 0)
    idle = p.frozen_share * p.seize_savings * p.savings0 * ((t == 1) - f)
    DEF = (1 - p.spending_cut) * p.gov_spending0 + rb * B + r * N_ + TR + R.sum(-1, keepdims=True)
    DEF = DEF + idle - rk * p.gov_capital - pi / (1 + pi) * M_ - XS - p.money_revenue_share * XM
    th = np.where((p.debt_cap_period > 0) & (p.debt_cap_period < t), 1, p.monetized_share)
    rows = [
        np.where(c.real > 0, c + _pad(m, 0, 1) + _pad(s, 1, 1) - y - a, np.nan),
        _either(m, 1 - p.beta * c[..., :-1] * q1 / (1 + pi1)),
        _either(s, 1 - p.beta * (1 + r1) * q1[..., 1:] / q),
        _either(a[..., 1:-1] - s, q * c[..., 1:-1] - 1),
        M - M_ + (1 - p.money_revenue_share) * XM - th * DEF,
        N - N_ - (1 - th) * DEF,
    ]
    return np.concatenate(rows, -1)


def _jacobian(x, rest, p):
    """Take a complex step in each variable, in every third quarter at once."""
    T, n = x.shape
    seeds = (np.arange(T) % 3 == np.arange(3)[:, None])[:, None, :, None] * np.eye(n)[:, None]
    slopes = _residuals(x + 1e-100j * seeds, rest, p).imag * 1e100
    third, column, t, row = np.nonzero(slopes)
    moved = t + (third - t + 1) % 3 - 1
    places = (t * n + row, moved * n + column)
    return scipy.sparse.csc_array((slopes[third, column, t, row], places), shape=(T * n, T * n))


def plain_newton(settings, steady_state, steps=100):
    """Give inflation in quarters 1 to T, or None. Start from the steady state; halve the step."""
    p = SimpleNamespace(**settings | steady_state)
    saving = (p.beta * (1 + p.r0)) ** np.arange(p.n_stages - 2, 0, -1) / p.c[-1]
    q = np.maximum(saving, 1 / p.c[1:-1])
    rest = np.concatenate([p.c, p.m[:-1], p.s[1:-1], q, [p.inflation0, 0]])
    x = np.tile(rest, (p.horizon, 1))
    with np.errstate(all="ignore"):
        misses = _residuals(x, rest, p).ravel()
        for _ in range(steps):
            if np.abs(misses).max() < 1e-11:
                return x[:, -2]
            step = scipy.sparse.linalg.spsolve(_jacobian(x, rest, p), misses).reshape(x.shape)
            for length in 0.5 ** np.arange(30):
                trial = _residuals(x - length * step, rest, p).ravel()
                if trial @ trial < misses @ misses:
                    break
            else:
                return None
            x, misses = x - length * step, trial
    return None
