"""Out-of-sample scores of the VAR on nine data sets, beside those of an independent prototype.

    python benchmarks/bvar_backtests.py [--model paper] [NAME ...]

It needs the shared folder's data/var, and fails if the robust model's error ratio at one step or
one year is more than 0.03 from the prototype's.
"""

import argparse
import sys
from typing import NamedTuple

import pandas as pd
from harness import SHARED

import lastro

TOLERANCE = 0.03


class Case(NamedTuple):
    lags: int
    first_origin: str
    horizon: int
    prototype: tuple[float, float]  # error over the random walk's, at one step and one year


CASES = {
    "example:us": Case(4, "1984Q3", 4, (0.94, 0.91)),
    "us_levels": Case(4, "1984Q2", 4, (0.76, 0.78)),
    "brazil": Case(6, "1982-01", 12, (0.92, 0.94)),
    "sw": Case(4, "1980Q3", 4, (0.92, 0.90)),
    "fredmd": Case(6, "1989-12", 12, (0.83, 0.87)),
    "covid_md": Case(6, "2014-12", 12, (0.83, 0.82)),
    "bear": Case(4, "1995Q1", 4, (0.85, 0.84)),
    "gk": Case(6, "1995-12", 12, (0.88, 0.84)),
    "covid_qd": Case(4, "1998Q3", 4, (0.89, 0.78)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES), metavar="NAME")
    parser.add_argument("--model", default="robust")
    options = parser.parse_args()
    rows, misses = {}, []
    for name in options.names:
        case = CASES[name]
        source = name if ":" in name else SHARED / f"data/var/{name}.csv"
        asked = {"horizon": case.horizon, "first_origin": case.first_origin}
        table = lastro.bvar.backtest(source, case.lags, model=options.model, **asked).comparison()
        table.columns = ["rmse ratio", "log score", "% in band"]
        table = table.rename({1: "1 step", case.horizon: "1 year"}, level="step")
        for rival in ("bvar", "minnesota"):
            rows[name, rival] = table.xs(rival, level="model").unstack()
        gaps = rows[name, "bvar"]["rmse ratio"] - list(case.prototype)
        if options.model == "robust" and gaps.abs().max() > TOLERANCE:
            misses.append(name)
    print(pd.DataFrame(rows).T.to_string(float_format="{:.3f}".format))
    if misses:
        sys.exit(f"More than {TOLERANCE} from the prototype: {', '.join(misses)}.")


if __name__ == "__main__":
    main()
