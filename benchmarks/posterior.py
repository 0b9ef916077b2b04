"""Brazil's posterior with the default settings: how well the chains mix, and how long it takes.

It fails unless every R-hat is under 1.01 and every effective sample size over 400.

    python benchmarks/posterior.py [--quick]
"""

import argparse
import json
import sys

from harness import SHARED, empty_cache, machine, run_process

from estimation.labels import by_element


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="One run, with the usual cache.")
    quick = parser.parse_args().quick
    command = [sys.executable, "-m", "lastro", "hyperinflation", "posterior"]
    command += [SHARED / "data/cpi_brazil.csv", "--from", "1980-01", "--to", "2005-04"]
    command += ["--states", "3x2", "--json"]
    print(machine())
    with empty_cache() as environment:
        for name in ["as cached"] if quick else ["cold", "warm"]:
            run = run_process(command, None if quick else environment)  # Unmixed chains exit 3.
            found = json.loads(run.output)
            r_hat = max(by_element(found["r_hat"]).values())
            ess = min(min(by_element(found[key]).values()) for key in ("ess_bulk", "ess_tail"))
            print(
                f"{name}: {run.seconds:.1f} s with the fit and the bands, "
                f"{run.peak_megabytes:.0f} MB; largest R-hat {r_hat:.4f}, smallest effective "
                f"sample size {ess:.0f}, {found['divergences']} divergence(s)"
            )


if __name__ == "__main__":
    main()
