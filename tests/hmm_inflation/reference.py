"""Test cases, and a slow, plain likelihood written straight from the paper's (A5) to (A8)."""

import itertools

import numpy as np
import pandas as pd
from scipy.stats import norm

import lastro

TOY_GROSS = np.array([1.02, 1.03, 1.05, 1.04, 1.10, 1.25, 1.60, 2.40, 1.08, 1.03, 1.00, 1.02])
TOY = {
    "lam": 0.7,
    "gain": 0.3,
    "deficit": [0.02, 0.005],
    "sigma_d": [1.0, 0.3],
    "sigma_pi": 0.08,
    "stay_m": [0.95, 0.97],
    "stay_v": [0.8, 0.9],
}
FIRST_MONTHS = {
    "argentina": "1957-02",
    "bolivia": "1970-02",
    "brazil": "1980-01",
    "chile": "1957-02",
    "peru": "1957-02",
}


def paper_sample(shared, country):
    path = shared(f"data/cpi_{country}.csv")
    return {"data": path, "start": FIRST_MONTHS[country], "end": "2005-04"}


def as_percent(gross, first="2000-01"):
    months = pd.period_range(first, periods=len(gross), freq="M")
    return pd.Series(100 * (np.asarray(gross) - 1), months)


def chain(stay):
    matrix = np.diag(np.array(stay, float))
    for i in range(len(stay)):
        neighbours = [j for j in (i - 1, i + 1) if 0 <= j < len(stay)]
        for j in neighbours:
            matrix[i, j] = (1 - stay[i]) / len(neighbours)
    return matrix


def density(p, pi, before, now, m, v, theta=0.99, delta=0.01):
    lam, d, sigma = p["lam"], p["deficit"][m], p["sigma_d"][v]
    b = 1 + theta * lam - d
    low = (b - np.sqrt(b * b - 4 * theta * lam)) / (2 * lam)
    reform = norm.pdf(np.log(pi / low) / p["sigma_pi"]) / (p["sigma_pi"] * pi)
    reform /= norm.cdf(-np.log(delta * low) / p["sigma_pi"])
    num, den = theta * (1 - lam * before), 1 - lam * now
    if num <= 0 or den - delta * num <= 0:
        return reform
    total = norm.sf(np.log((den - delta * num) / d) / sigma) * reform
    if (implied := den - num / pi) > 0:
        total += norm.pdf(np.log(implied / d) / sigma) / (sigma * implied) * num / pi**2
    return total


def loglik(p, gross, learning, reset):
    qm, qv = chain(p["stay_m"]), chain(p["stay_v"])
    means, volatilities = range(len(qm)), range(len(qv))
    filtered = np.full((len(qm), len(qv)), 1 / (len(qm) * len(qv)))
    before, total = np.full(len(qm), gross[0]), 0.0
    for last, pi in itertools.pairwise(gross):
        weight = filtered.sum(axis=1) @ qm if learning == "weighted" else 1
        now = before + weight * np.array(p["gain"]) * (last - before)
        joint = np.zeros_like(filtered)
        for i, m, v in itertools.product(means, means, volatilities):
            prior = qm[i, m] * filtered[i] @ qv[:, v]
            joint[m, v] += prior * density(p, pi, before[i], now[m], m, v)
        total += np.log(joint.sum())
        filtered = joint / joint.sum()
        before = np.where(reset & (p["lam"] * now >= 1), pi, now)
    return total


def simulated_from_rest(params, months, seed):
    """A path, and its series with pi_0 in front, so that the filter has the true beliefs."""
    path = lastro.hyperinflation.simulate(params, months=months, burn_in=0, seed=seed)
    rest = lastro.hyperinflation.equilibria(params).steady_states[-1][0]
    return path, as_percent(np.append(np.exp(rest), 1 + path.percent / 100))
