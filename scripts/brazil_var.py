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
from bvar.replication import DIFFERENCES, PUBLISHED, QUARTERS, SERIES, scenarios
from lastro._replication.running import brazilian_rates


def main(arguments: list[str] | None = None) -> None:
    """Print our table beside the paper's, and how the two exercises differ."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", help="the file of monthly series")
    parser.add_argument("--out", metavar="DIR", help="write the report here")
    options = parser.parse_args(arguments)
    try:
        result = scenarios(brazilian_rates(options.data))
        tables = {"ours": result.comparison().loc[QUARTERS], "paper": PUBLISHED[SERIES]}
        both = pd.concat(tables, axis=1)
        warnings = "\n".join(f"Warning: {warning}" for warning in result.warnings)
        print(result.headline(), both.round(1).to_string(), warnings, DIFFERENCES, sep="\n\n")
        if options.out:
            print(f"\nReport: {lastro.write_report(result, options.out)}")
    except lastro.LastroError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, lastro.InputError) else 3)


if __name__ == "__main__":
    main()
