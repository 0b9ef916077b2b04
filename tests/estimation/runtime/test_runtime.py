import os
import subprocess
import sys

import jax
import pytest

from estimation.errors import InputError
from estimation.runtime import jit

COUNT_WORK = """
import jax, lastro
from hmm_inflation import equilibria
counts = {"traced": 0, "compiled": 0}
original = equilibria.expected_inflation
def counted(*arguments):
    counts["traced"] += 1
    return original(*arguments)
equilibria.expected_inflation = counted
def listen(event, **_):
    counts["compiled"] += event.endswith("cache_misses")
jax.monitoring.register_event_listener(listen)
low = lastro.hyperinflation.equilibria("published:peru").sce_fixed_m[0][0]
print(counts["traced"], counts["compiled"], low)
"""


def run(folder, **variables):
    environment = os.environ | {"LASTRO_CACHE_DIR": str(folder), "LASTRO_NO_CACHE": ""} | variables
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    done = subprocess.run(
        [sys.executable, "-c", COUNT_WORK], env=environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_a_second_run_traces_and_compiles_nothing_and_a_damaged_cache_is_mended(tmp_path):
    traced, compiled, answer = run(tmp_path)
    assert int(traced) > 0 < int(compiled)
    assert run(tmp_path) == ["0", "0", answer]
    for path in tmp_path.glob("*/*"):
        path.write_bytes(path.read_bytes()[:50])
    assert run(tmp_path) == [traced, compiled, answer]
    assert run(tmp_path) == ["0", "0", answer]  # The damaged entries were replaced.


def test_the_cache_has_an_off_switch(tmp_path):
    run(tmp_path, LASTRO_NO_CACHE="1")
    assert not list(tmp_path.iterdir())


def test_single_precision_is_refused():
    with jax.enable_x64(False), pytest.raises(InputError, match="double precision"):
        jit.require_float64()


def test_a_retired_compiler_option_is_done_without(monkeypatch):
    monkeypatch.setitem(jit._CPU_OPTIONS, "xla_retired_option", True)
    assert jit.tuned_jit(lambda x: x + 1)(1.0) == 2
