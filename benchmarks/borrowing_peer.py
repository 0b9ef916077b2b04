"""The borrowing programme for IPOPT, through CasADi. It shares no code with lastro's.

It is posed as IPOPT likes it: expanded to scalar expressions, with exact second
derivatives, capital and value added as variables so that the Hessian stays sparse, and
each period scaled by trend growth.
"""

import casadi as ca
import numpy as np

NCI = "noncompetitive_imports"


def _path(values, length, fill=None):
    values = list(np.atleast_1d(values))
    return np.array((values + [values[-1] if fill is None else fill] * length)[:length])


class Ipopt:
    """Build with a scenario's settings and two DataFrames, then call `solve`."""

    def __init__(self, p, io, table, **options):
        self._variables, self._rows = [], []
        sectors = [name for name in table.index if name != NCI]
        goods, n, T = [*sectors, NCI], len(sectors), p["n_periods"]
        io, by_good = io.fillna(0.0), table.reindex(goods).fillna({"trade": "none"}).fillna(0.0)
        x0 = io.loc["gross_output", sectors].to_numpy(float)
        io = io.reindex(goods).fillna(0.0)
        c0, g0, i0, e0 = io[["consumption", "government", "investment", "exports"]].to_numpy().T
        a = io[sectors].to_numpy(float) / x0
        va = 1 - a.sum(0)
        a[-1] *= p["nci_scale"]
        k, d, labor = table.loc[
            sectors, ["capital_output", "depreciation_pct", "labor_output"]
        ].values.T
        d = d / 100
        beta = by_good["marginal_share_pct"].to_numpy(float)
        beta, wanted = beta / beta.sum(), np.flatnonzero(beta).tolist()
        growth, delta, YT = (
            1 + p["population_growth"],
            p["discount_rate"],
            p["terminal_labor_income"],
        )
        N = p["population_1984"] * growth ** (4 * np.arange(T + 1))
        gamma = by_good["subsistence_pct"].to_numpy(float) / 100 * c0 * growth / N[0]
        trade = by_good["trade"].to_numpy()[:n]
        traded, oil = np.flatnonzero(trade != "none").tolist(), trade == "oil"
        h, oil_cap = _path(p["libor"], T + 1), _path(p["oil_capacity"], T)
        q, r = _path(p["initial_repayment"], T, 0.0), _path(p["repayment"], T, 0.0)

        unit = x0.sum() / 20
        K = (1 - d) * k * x0 + self._new(unit, 0.05 * k * x0)
        self._require(p["initial_capital"] - ca.sum1(K), unit)
        W, B, S, report = 0, [], [], []

        def debt(t):
            old = p["initial_debt"] * (1 - q[:t].sum())
            left = [1 - r[: t - g - 1].sum() for g in range(t)]
            loans = {g: 4 * B[g] * left[g] for g in range(t) if abs(left[g]) > 1e-14}
            interest = sum((h[t] + S[g]) * loan for g, loan in loans.items())
            return old + sum(loans.values()), (h[t] + p["initial_spread"]) * old + interest

        for t in range(T):
            age = 1 + 4 * t
            trend = (1 + p["labor_growth"] + p["productivity_growth"]) ** age
            scale = unit * trend
            rate = np.where(trade == "agri", p["export_growth_agri"], p["export_growth_manuf"])
            E = np.where(oil, 0.0, e0[:n] * (1 + rate) ** age)
            X, J = self._new(scale, x0 * trend), self._new(scale, 0.08 * k * x0 * trend)
            surplus, Z = ca.SX.zeros(n + 1), ca.SX.zeros(n)
            surplus[wanted] = self._new(scale, 0.5 * c0.sum() * trend * beta[wanted])
            Z[traded] = self._new(scale, np.zeros(len(traded)), -np.inf, E[traded])
            B.append(self._new(scale, [0.5 * scale]))
            Y, formation = self._new(scale, [va @ x0 * trend]), self._new(scale, [2 * scale])
            self._require(Y - ca.dot(va, X), scale, equal=True)
            self._require(formation - ca.sum1(J), scale, equal=True)

            C = surplus + gamma * N[t]
            G = g0 * (1 + p["government_growth"]) ** age
            use = ca.sparsify(ca.DM(a)) @ X + C + G + i0 / i0.sum() * formation
            D, H = debt(t)
            by_flow = p["spread_rule"] == "flow"
            S.append(
                (p["spread_slope_flow"] * B[t] if by_flow else p["spread_slope_stock"] * D) / Y
            )
            R = p["initial_debt"] * q[t] / 4 + sum(r[t - g - 1] * B[g] for g in range(t))
            TB = ca.dot(np.where(oil, (1 + p["oil_price_growth"]) ** age, 1.0), Z) - use[n]
            prices = [
                self._require(X - use[:n] - Z, scale),
                self._require(TB - H - p["transfers"] + B[t] - R, scale),
                self._require(labor @ x0 * trend - ca.dot(labor, X), scale),
            ]
            self._require(K - k * X, scale)
            if oil.any():
                self._require(oil_cap[t] - ca.dot(1.0 * oil, X), scale)
            if p["balanced_current_account"]:
                self._require(R - B[t], scale)
            report.append((ca.vertcat(D, B[t], ca.sum1(C[:n]), ca.sum1(X), ca.sum1(K), TB), prices))
            W += (
                (1 + delta) ** -age
                * 4
                * N[t]
                * ca.dot(beta[wanted], ca.log(surplus[wanted] / N[t]))
            )
            carried, K = (1 - d) ** 4 * K + 4 * J, self._new(scale, 1.2 * k * x0 * trend, -np.inf)
            self._require(K - carried, scale, equal=True)

        D = debt(T)[0]
        self._require(p["terminal_debt_cap"] - D, scale)
        left = self._new(scale, [YT])
        HT = (h[T] + p["spread_slope_stock"] * D / YT) * D
        income = YT + p["terminal_return"] * ca.sum1(K) - HT - N[T] * gamma.sum()
        self._require(income - left, scale)
        W += (1 + delta) ** (-4 * T) * N[T] * ca.log(left / N[T]) / delta

        x, guess, lower, upper = zip(*self._variables, strict=True)
        rows, most = zip(*self._rows, strict=True)
        x, self._basket, self._per = ca.vertcat(*x), c0 / c0.sum(), N[0]
        self._bounds = {"x0": guess, "lbx": lower, "ubx": upper, "ubg": most}
        self._bounds = {name: ca.DM(np.concatenate(v)) for name, v in self._bounds.items()}
        self._report = ca.Function("report", [x], [ca.horzcat(*(row for row, _ in report))])
        self._prices = [prices for _, prices in report]
        quiet = {"print_level": 0, "sb": "yes", "tol": 1e-10, "bound_relax_factor": 0.0}
        self._solver = ca.nlpsol(
            "borrowing",
            "ipopt",
            {"x": x, "f": -W / self._per, "g": ca.vertcat(*rows)},
            {"print_time": False, "show_eval_warnings": False, "ipopt": quiet | options},
        )

    def _new(self, scale, guess, lower=0.0, upper=np.inf):
        x = ca.SX.sym("x", len(guess))
        self._variables.append(
            (x, *(np.broadcast_to(v, len(guess)) / scale for v in (guess, lower, upper)))
        )
        return scale * x

    def _require(self, rows, scale, equal=False):
        """Add ``rows >= 0``, and give where their multipliers will be."""
        start = sum(len(most) for _, most in self._rows)
        self._rows.append((rows / scale, np.full(rows.numel(), 0.0 if equal else np.inf)))
        return slice(start, start + rows.numel()), scale

    def solve(self):
        """Run IPOPT, and nothing else."""
        return self._solver(lbg=0, **self._bounds)

    def answer(self):
        """Solve, and give IPOPT's status and the main results, under lastro's names."""
        found, stats = self.solve(), self._solver.stats()
        names = ["debt", "borrowing", "consumption", "gross_output", "capital_stock"]
        paths = dict(zip([*names, "trade_balance"], self._report(found["x"]).full(), strict=True))
        multipliers = -self._per * found["lam_g"].full().ravel()
        z = np.array(
            [np.concatenate([multipliers[at] / by for at, by in row]) for row in self._prices]
        )
        numeraire = z[:, :-1] @ self._basket
        paths |= {"numeraire": 1000 * numeraire, "real_exchange_rate": z[:, -2] / numeraire}
        return {
            "status": stats["return_status"],
            "iterations": stats["iter_count"],
            "welfare": -self._per * float(found["f"]),
            "paths": paths | {"wage": z[:, -1] / numeraire},
        }
