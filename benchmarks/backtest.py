"""Mean log scores a month ahead, out of sample, of the drift model and its rivals.

Expanding windows start at month 144, with a refit every 96. The output is a Markdown table;
it depends on the seed, not the machine.

    python benchmarks/backtest.py [COUNTRY ...]
"""

import argparse

from harness import SHARED

import lastro

FIRST_MONTHS = {
    "argentina": "1957-02",
    "bolivia": None,
    "brazil": None,
    "chile": "1957-02",
    "peru": "1957-02",
}
SHOWN = ["hyperinflation model", "paper's model", "Markov-switching AR(2)", "score-driven trend"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("countries", nargs="*", default=list(FIRST_MONTHS))
    print(f"| | drift | {' | '.join(SHOWN[1:])} | a year's error, over last year's | in 90% band |")
    print("|---" * 7 + "|")
    for country in parser.parse_args().countries:
        series = lastro.read(SHARED / f"data/cpi_{country}.csv", start=FIRST_MONTHS[country])
        design = {"first_origin": str(series.index[143]), "refit_every": 96, "progress": False}
        found = lastro.hyperinflation.backtest(series, model="drift", **design)
        scores, year = found.scores["mean_log_score"], found.accuracy(12).loc[SHOWN[0]]
        cells = [f"{scores[name]:.3f}" for name in SHOWN]
        cells += [f"{year['relative_mae']:.2f}", f"{year['coverage_90']:.0%}"]
        print(f"| {country.title()} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
