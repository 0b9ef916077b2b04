"""Seeded variations on the borrowing model, for its benchmark and tests."""

import numpy as np
import pandas as pd

from dge.borrowing.tables import FINAL_DEMAND, IMPORTED, packaged


def brazil() -> dict[str, pd.DataFrame]:
    return {name: packaged(name) for name in ("input_output", "sectors")}


def horizon(periods: int) -> dict:
    """Give settings for another horizon, with the terminal values moved along the trend."""
    growth = 1.05 ** (4 * (periods - 6))
    return {
        "n_periods": periods,
        "terminal_labor_income": 240000 * growth,
        "terminal_debt_cap": 250000 * growth,
    }


def subdivided(parts: int, seed: int = 0) -> dict[str, pd.DataFrame]:
    """Split each of Brazil's sectors into `parts` that differ in size and technology."""
    rng, (io, table) = np.random.default_rng(seed), brazil().values()
    parents = np.repeat(table.index[:-1], parts)
    names = [f"{parent}_{i % parts}" for i, parent in enumerate(parents)]
    goods, n = [*names, IMPORTED], len(names)
    share = np.append(rng.dirichlet(np.full(parts, 8.0), n // parts), 1.0)

    columns = [*parents, *FINAL_DEMAND]
    cells = io.loc[[*parents, IMPORTED], columns].to_numpy() * share[:, None]
    cells[:, :n] *= share[:n] * rng.uniform(0.7, 1.3, (n + 1, n))
    output = io.loc["gross_output", parents].to_numpy() * share[:n]
    frame = pd.DataFrame(cells, goods, [*names, *FINAL_DEMAND])
    frame["stock_change"] = np.append(output - cells[:n].sum(1), 0.0)
    frame.loc["value_added", names] = output - cells[:, :n].sum(0)
    frame.loc["gross_output", names] = output

    table = table.loc[[*parents, IMPORTED]].set_axis(goods)
    table["marginal_share_pct"] *= share
    table[["capital_output", "labor_output"]] *= rng.uniform(0.97, 1.03, (n + 1, 2))
    return {"input_output": frame, "sectors": table}


def random_settings(seed: int) -> dict:
    """Draw every parameter at once, over more than the range of the paper's scenarios."""
    rng = np.random.default_rng(seed)
    ranges = {
        "discount_rate": (0.02, 0.1),
        "spread_slope_flow": (0.05, 0.8),
        "spread_slope_stock": (0.01, 0.15),
        "terminal_return": (0.06, 0.13),
        "terminal_labor_income": (180000, 320000),
        "terminal_debt_cap": (50000, 300000),
        "population_growth": (0.01, 0.035),
        "labor_growth": (0.015, 0.04),
        "productivity_growth": (0.0, 0.03),
        "government_growth": (0.01, 0.05),
        "export_growth_agri": (0.01, 0.08),
        "export_growth_manuf": (0.05, 0.15),
        "oil_price_growth": (-0.03, 0.05),
        "nci_scale": (0.6, 1.3),
        "initial_capital": (345000, 390000),
        "initial_debt": (10000, 60000),
        "initial_spread": (0.0, 0.04),
        "transfers": (-1000, 2000),
    }
    return {name: rng.uniform(*ends) for name, ends in ranges.items()} | {
        "libor": rng.uniform(0.0, 0.09, rng.integers(1, 8)).tolist(),
        "oil_capacity": np.sort(rng.uniform(15000, 40000, rng.integers(1, 7))).tolist(),
        "repayment": rng.dirichlet(np.full(rng.integers(1, 6), 3.0)).tolist(),
        "initial_repayment": rng.dirichlet(np.full(rng.integers(2, 6), 3.0)).tolist(),
        "spread_rule": str(rng.choice(["flow", "stock"])),
        "balanced_current_account": bool(rng.random() < 0.2),
    }
