"""The entry point of ``lastro`` and ``python -m lastro``."""

import gc
import os
import sys

from lastro._shadowing import ShadowedError, explaining_shadows


def main() -> None:
    """Run the command line."""
    # Work already runs a thread to a core, and OpenBLAS's own would spin against those.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # Imports make many objects, and none is garbage.
    try:
        with explaining_shadows():
            from lastro import cli

            cli.main()
    except ShadowedError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # Spares a search of them all at exit.


if __name__ == "__main__":
    main()
