"""The entry point of ``lastro`` and ``python -m lastro``."""

import sys

from lastro._shadowing import ShadowedError, explaining_shadows


def main() -> None:
    """Run the command line."""
    try:
        with explaining_shadows():
            from lastro import cli

            cli.main()
    except ShadowedError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
