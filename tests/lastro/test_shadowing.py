import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("impostor", "arguments"),
    [
        ("bvar/__init__.py", ["-m", "lastro", "bvar", "fit", "example:us", "--lags", "1"]),
        ("bvar/__init__.py", ["-c", "import lastro; lastro.bvar"]),
        ("estimation.py", ["-m", "lastro", "--help"]),
    ],
)
def test_a_package_of_the_same_name_is_pointed_out(tmp_path, impostor, arguments):
    (tmp_path / impostor).parent.mkdir(exist_ok=True)
    (tmp_path / impostor).touch()
    run = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert f"Python finds {(tmp_path / impostor).resolve()} instead" in run.stderr
    if "-m" in arguments:
        assert run.returncode == 2 and "Traceback" not in run.stderr
