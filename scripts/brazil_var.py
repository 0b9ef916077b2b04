"""Lima and Sedlacek's (1990) policy exercise, on the Brazilian series that can still be had.

    python scripts/brazil_var.py brazil_var.csv [--out DIR]

The file needs a row a month from 1974 to 1988 with the columns date, m1 (the stock, in one
currency), igp_di_pct and overnight_pct (both in percent a month). The Banco Central do Brasil
publishes M1, and Ipeadata the other two.
"""

import argparse
import sys

import pandas as pd

import lastro
from lastro.bvar import Forecast

ORIGIN = "1988-11"
QUARTERS = ["1989Q1", "1989Q2", "1989Q3"]
TARGET = 28

# The paper's table of simulations: quarterly means of monthly rates, in percent.
PUBLISHED = pd.DataFrame(
    {
        "m1": [1.2, 1.1, 0.6, 1.4, 1.2, -0.3, 1.5, 1.3, -0.9],
        "igp": [29.7, 28.0, 28.0, 33.3, 28.0, 28.0, 36.3, 28.0, 28.0],
        "interest": [24.0, 22.9, 22.9, 26.6, 22.5, 22.3, 28.9, 22.1, 21.8],
    },
    index=pd.MultiIndex.from_product([QUARTERS, list("ABC")], names=["quarter", "scenario"]),
)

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


def monthly_rates(path: str) -> pd.DataFrame:
    """Give the series in the paper's order and form: rates, adjusted but for interest."""
    raw = lastro.read_table(path, columns=["m1", "igp_di_pct", "overnight_pct"], end=ORIGIN)
    money = 100 * (raw["m1"] / raw["m1"].shift() - 1)
    rates = pd.DataFrame({"m1": money, "igp": raw["igp_di_pct"], "interest": raw["overnight_pct"]})
    return lastro.read_table(rates.iloc[1:], seasonal=["m1", "igp"])


def scenarios(path: str) -> Forecast:
    """Forecast to September 1989: freely, with inflation at 28%, and with that done by money."""
    model = lastro.bvar.fit(monthly_rates(path), lags=6)
    return model.forecast(horizon=10, conditions=f"igp[1989-01:1989-09]={TARGET}", via="m1")


def main(arguments: list[str] | None = None) -> None:
    """Print our table beside the paper's, and how the two exercises differ."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", help="the file of monthly series")
    parser.add_argument("--out", metavar="DIR", help="write the report here")
    options = parser.parse_args(arguments)
    try:
        result = scenarios(options.data)
        both = pd.concat({"ours": result.comparison().loc[QUARTERS], "paper": PUBLISHED}, axis=1)
        warnings = "\n".join(f"Warning: {warning}" for warning in result.warnings)
        print(result.headline(), both.round(1).to_string(), warnings, DIFFERENCES, sep="\n\n")
        if options.out:
            print(f"\nReport: {lastro.write_report(result, options.out)}")
    except lastro.LastroError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, lastro.InputError) else 3)


if __name__ == "__main__":
    main()
