import json
import os
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from lastro.cli import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command line does.

SHARED = Path(os.environ.get("LASTRO_SHARED", Path(__file__).resolve().parents[2] / "shared"))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Give the path of a reference file, such as "data/cpi_peru.csv", or skip without any."""

    def path(name):
        if not SHARED.exists():
            pytest.skip(f"{name} is not ours to redistribute, and there is no {SHARED}")
        assert (SHARED / name).exists(), f"{SHARED} is there, but lacks {name}"
        return SHARED / name

    return path


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def bounded():
    """Cap a fuzz test's time and memory, so that a hang or a huge allocation fails it."""
    if sys.platform != "linux":
        yield
        return
    import resource

    limits = resource.getrlimit(resource.RLIMIT_AS)
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    if limits[1] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, (in_use + 4 * 2**30, limits[1]))
    handler = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("over the cap on time"))
    signal.alarm(180)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, handler)
    resource.setrlimit(resource.RLIMIT_AS, limits)
