"""Lima and Sedlacek's (1990) table of simulations, beside ours.

Only three of the paper's six series can still be had, and it prints no prior, so the two
tables compare in kind only, and no figure is scored.
"""

import pandas as pd

from bvar.fit import result as fitting
from bvar.fit.dataset import Dataset
from bvar.fit.specification import Specification
from bvar.forecast.result import Forecast
from estimation.errors import InputError
from estimation.results.verdict import judge

ORIGIN = "1988-11"
QUARTERS = ["1989Q1", "1989Q2", "1989Q3"]
SERIES = ["m1", "igp", "interest"]
_LAST_DIGIT = 0.05

# Model-transcribed. Quarterly means of monthly rates in percent, but for industry, which is
# the percent change since 1988Q4.
PUBLISHED = pd.DataFrame(
    {
        "m1": [1.2, 1.1, 0.6, 1.4, 1.2, -0.3, 1.5, 1.3, -0.9],
        "industry": [-4.6, -5.0, -4.2, -8.8, -9.9, -6.7, -13.6, -16.2, -8.3],
        "igp": [29.7, 28.0, 28.0, 33.3, 28.0, 28.0, 36.3, 28.0, 28.0],
        "interest": [24.0, 22.9, 22.9, 26.6, 22.5, 22.3, 28.9, 22.1, 21.8],
        "debt": [26.5, 25.0, 24.9, 28.4, 23.6, 22.9, 30.7, 22.1, 20.9],
        "savings": [27.1, 25.5, 24.9, 30.0, 24.4, 23.0, 32.4, 23.3, 21.0],
    },
    index=pd.MultiIndex.from_product([QUARTERS, list("ABC")], names=["quarter", "scenario"]),
).rename_axis(columns="variable")

DIFFERENCES = """\
This is the paper's exercise in kind, not a replication. It differs in these ways:
- It has three of the six series. Industrial output, public debt and savings deposits are
  absent, so nothing is said about them, and a money shock is not quite the same thing.
- The interest rate is the overnight rate, not that on bills of exchange. It starts in 1974,
  not 1971, and lacks March to May 1986, the start of the Cruzado Plan.
- The paper prints neither its prior nor its seasonal adjustment. Ours are lastro's own, with
  hyperparameters that maximise the marginal likelihood.
- The paper's M1 grows about 1% a month while prices rise 30%, which suggests that it is
  deflated, though the text calls it nominal. Ours is nominal.
- The paper does not say how it treats December 1988. Here the target holds from January."""


def scenarios(rates: pd.DataFrame) -> Forecast:
    """Forecast to September 1989: freely, with inflation at 28%, and with that done by money.

    `rates` has the `SERIES` in percent a month, up to `ORIGIN`, the first two seasonally adjusted.
    """
    table = Dataset.checked(rates).table
    if list(table) != SERIES or str(table.index[-1]) != ORIGIN:
        raise InputError(f"The paper's exercise needs {', '.join(SERIES)} by month up to {ORIGIN}.")
    model = fitting.fit(Dataset(table=table), Specification.checked(table, model="paper", lags=6))
    return model.forecast(horizon=10, conditions="igp[1989Q1:1989Q3]=28", via="m1")


def compare(forecast: Forecast) -> pd.DataFrame:
    """Set the published results for the `SERIES` beside those of `scenarios`."""
    ours = forecast.comparison()
    return pd.DataFrame(
        judge(
            f"Simulations, {quarter}, scenario {scenario}: {name}",
            printed,
            ours[name][quarter, scenario],
            _LAST_DIGIT,
            incomparable="We have three of the six series and another interest rate, and the "
            "paper prints no prior. Its M1 seems to be deflated; ours is nominal.",
        )
        for (quarter, scenario, name), printed in PUBLISHED[SERIES].stack().items()
        if name != "igp" or scenario == "A"  # Scenarios B and C impose inflation.
    )
