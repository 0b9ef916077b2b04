"""One quarter of the economy of Mérette (2000), with equations named as in docs/olg.md.

Everything is real, in units of initial quarterly GDP, and rates are quarterly. There is an
investor at each stage g = 1..G of a plan. The unknowns are her consumption c[1..G], money
m[1..G-1], savings s[2..G-1] and marginal value of maturing assets q[2..G-1]; inflation pi; and
bank-held debt N. M and S are total money and savings. Of the parameters, K is ``capital``, KG the
government's part of it, A ``tfp``, w ``wage``, D0 ``debt0``, E0 ``gov_spending0``, mu
``transfer_rate``, and omega investors' share of wages.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from dge.solvers.stacking import Named, Values, fischer_burmeister


def policy(quarters: np.ndarray, plan: Named, p: Values) -> Named:
    """Give the paths that are known in advance, for the `quarters` 1 to T.

    ::

        tm = h seize_money                      ts = h seize_savings
        R[g] = f (seize_money m0[j] + seize_savings s0[j])           refund to stage g
        dF = frozen_share seize_savings S0 (h - f)                   change in idle savings
        B = (1 - seize_debt) D0                 E = (1 - spending_cut) E0
        th = monetized_share, or 1 after debt_cap_period             share of deficit printed

    h is 1 in quarter 1 and else 0, f is the share refunded in the quarter, and j the stage that
    the investor now at g had reached in quarter 0. The paper gives no accounts of the seizure:
    these are lastro's.
    """
    stages = len(plan["c"])
    h = jnp.where(quarters == 1, 1.0, 0.0)
    refunding = (p.refund_start <= quarters) & (quarters < p.refund_start + p.refund_installments)
    f = jnp.where(refunding, p.refund_share / p.refund_installments, 0.0)
    seized = p.seize_money * jnp.pad(plan["m"], (0, 1)) + p.seize_savings * jnp.pad(plan["s"], 1)
    stage_when_seized = (np.arange(stages) - quarters[:, None]) % stages
    capped = (p.debt_cap_period > 0) & (p.debt_cap_period < quarters)
    return {
        "tm": h * p.seize_money,
        "ts": h * p.seize_savings,
        "R": f[:, None] * seized[stage_when_seized],
        "dF": p.frozen_share * p.seize_savings * p.savings0 * (h - f),
        "th": jnp.where(capped, 1.0, p.monetized_share),
        "B": jnp.full(len(h), (1 - p.seize_debt) * p.debt0),
        "E": jnp.full(len(h), (1 - p.spending_cut) * p.gov_spending0),
        "anchored": p.ends_at_baseline & (quarters == quarters[-1]),
    }


def _production(credit: Array, p: Values) -> tuple[Array, Array, Array]:
    """Give employment, output and the real rate, from the paper's equations 9 and 10.

    ``L = eta credit``, ``Y = A K^alpha L^(1 - alpha)`` and ``r = eta ((1 - alpha) Y / L - w)``.
    """
    L = p.eta * credit
    Y = p.tfp * p.capital**p.alpha * L ** (1 - p.alpha)
    return L, Y, p.eta * ((1 - p.alpha) * Y / L - p.wage)


def quarter(last: Values, now: Values, p: Values) -> Values:
    """Work out a quarter's production, incomes and budget from its unknowns and the last's.

    ::

        XS = ts S0,  XM = tm M0 / (1 + pi)                           savings and money seized
        credit = S_last - N_last - XS                                gives L, Y and r
        rk = alpha Y / K,  rb = r0 + rate_passthrough (r - r0)       rental, and the bonds' coupon
        TR = mu M_last / (1 + pi),  TAX = pi M_last / (1 + pi)       transfers, inflation tax
        y[g] = omega w L / (G - 1) + (TR + rk (K - KG) + rb B) / G + R[g]      no wage at g = G
        a[g] = (1 - tm) m_last[g-1] / (1 + pi) + (1 + r) (1 - ts) s_last[g-1]  maturing assets
        DEF = E + rb B + r N_last + TR + sum(R) + dF
              - rk KG - TAX - XS - money_revenue_share XM

    The other symbols are those of `policy`. Source: the paper's equation 11 for the deficit, but
    with this quarter's inflation in TAX, without which the goods market would not clear.
    """
    stages = len(now.c)
    M_last = last.m.sum()
    XS = now.ts * p.savings0
    XM = now.tm * p.money0 / (1 + now.pi)
    L, Y, r = _production(last.s.sum() - last.N - XS, p)
    rk = p.alpha * Y / p.capital
    rb = p.r0 + p.rate_passthrough * (r - p.r0)

    TR = p.transfer_rate * M_last / (1 + now.pi)
    works = np.arange(stages) < stages - 1
    unearned = (TR + rk * (p.capital - p.gov_capital) + rb * now.B) / stages
    y = works * p.omega * p.wage * L / (stages - 1) + unearned + now.R
    from_money = (1 - now.tm) * jnp.pad(last.m, (1, 0)) / (1 + now.pi)
    a = from_money + (1 + r) * (1 - now.ts) * jnp.pad(last.s, (2, 0))

    TAX = now.pi / (1 + now.pi) * M_last
    outlays = now.E + rb * now.B + r * last.N + TR + now.R.sum() + now.dF
    DEF = outlays - rk * p.gov_capital - TAX - XS - p.money_revenue_share * XM
    return Values({"L": L, "Y": Y, "r": r, "y": y, "a": a, "XM": XM, "TAX": TAX, "DEF": DEF})


def equilibrium(last: Values, now: Values, next_: Values, p: Values) -> Named:
    """Give a quarter's residuals. They are NaN unless consumption, prices and credit are positive.

    A prime marks the next stage in the next quarter, and ``x _|_ z`` means that both are at least
    zero and one is zero. With ``v = beta (1 + r') q' c``, the worth of saving over spending::

        H1  c + m + s = y + a                                        budget
        H2  m _|_ 1 - beta c q' / (1 + pi')                          money demand
        H3  q c = max(1, v)                                          value of assets
        H4  0 <= s <= a, with s = 0 if v < 1 and s = a if v > 1      saving
        G1  M - M_last + (1 - money_revenue_share) XM = th DEF       money printed
        G2  N - N_last = (1 - th) DEF                                debt issued

    The paper's conditions are interior, and it gives G1 and G2 in words only.
    H3 and H4 make q the better of spending and saving maturing assets, and split the assets
    accordingly. Unlike the usual pair of multiplier conditions, this still pins q down at a
    stage that has no assets.
    """
    v = quarter(last, now, p)
    c, m, s, q = now.c, now.m, now.s, now.q
    _, _, r_next = _production(s.sum() - now.N, p)
    q_next = jnp.where(now.anchored, p.q0, jnp.append(next_.q, 1 / next_.c[-1]))
    patience = p.beta * (1 + r_next) * q_next[1:] * c[1:-1]  # v

    def complementary(a: Array, b: Array) -> Array:
        return fischer_burmeister(a, b, p.rounding)

    budget = c + jnp.pad(m, (0, 1)) + jnp.pad(s, 1) - v.y - v.a
    printed = m.sum() - last.m.sum() + (1 - p.money_revenue_share) * v.XM
    return {
        "H1": jnp.where((c > 0) & (now.pi > -1), budget, jnp.nan),
        "H2": complementary(m, 1 - p.beta * c[:-1] * q_next / (1 + next_.pi)),
        "H3": q * c[1:-1] - jnp.maximum(1, patience),
        "H4": complementary(s, -complementary(v.a[1:-1] - s, patience - 1)),
        "G1": printed - now.th * v.DEF,
        "G2": now.N - last.N - (1 - now.th) * v.DEF,
    }


def reported(last: Values, now: Values, p: Values) -> Named:
    """Give a quarter's outputs under the names that users see."""
    v = quarter(last, now, p)
    return {
        "gdp": v.Y,
        "employment": v.L,
        "real_rate": v.r,
        "inflation": now.pi,
        "money": now.m.sum(),
        "savings": now.s.sum(),
        "credit": now.s.sum() - now.N,
        "bank_debt": now.N,
        "debt": now.B + now.N,
        "deficit": v.DEF,
        "inflation_tax": v.TAX,
        "consumption_investors": now.c.sum(),
        "consumption_low_wage": (1 - p.omega) * p.wage * v.L,
        "c": now.c,
        "m": jnp.pad(now.m, (0, 1)),
        "s": jnp.pad(now.s, 1),
        "resources": v.y + v.a,
    }


def welfare(c: Array, beta: Array) -> Array:
    """Give each plan's gain, as a share of its consumption from quarter 1 on.

    It is ``exp(sum_g beta^g log(c[g] / c0[g]) / sum_g beta^g) - 1``, a measure of lastro's own.
    `c` has shape (T + 1, G), with the steady state first. Entry i is the plan that ends in
    quarter i + 1.
    """
    horizon, stages = len(c) - 1, c.shape[1]
    stage = np.arange(stages)
    quarters = np.arange(1, horizon + 1)[:, None] - (stages - 1 - stage)
    weights = jnp.where(quarters >= 1, beta**stage, 0.0)
    gains = jnp.log(c[np.maximum(quarters, 0), stage] / c[0])
    return jnp.expm1((weights * gains).sum(1) / weights.sum(1))
