"""Set up a private environment in .venv, then run lastro or its tests there.

python3 run.py demo          any lastro command
python3 run.py test          the tests; further arguments go to pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PINS = ROOT / "constraints.txt"
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Install the checkout, unless these extras of this pyproject.toml already are."""
    recipe = (ROOT / "pyproject.toml").read_bytes() + PINS.read_bytes() + extras.encode()
    wanted = hashlib.sha256(recipe).hexdigest()
    stamp = ENVIRONMENT / f"installed-{wanted[:16]}"
    if stamp.exists():
        return
    print(f"Installing lastro into {ENVIRONMENT}, which takes a minute ...", file=sys.stderr)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "-c", str(PINS), "-e", f"{ROOT}{extras}"], stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above.")
    stamp.touch()


def main(arguments: list[str]) -> int:
    """Run the tests or a lastro command, and return its exit code."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("lastro needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("[test]")
        workers = ["-n", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
        return subprocess.call([str(PYTHON), "-m", "pytest", *workers, *arguments[1:]], cwd=ROOT)
    install("")
    return subprocess.call([str(PYTHON), "-m", "lastro", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
