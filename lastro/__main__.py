"""Run the command line as ``python -m lastro``."""

from lastro.cli import main

main()
