import json
import os
import subprocess
import sys

import pytest

GRADIENT = """
import jax, json, lastro
from hmm_inflation.fit import Specification, estimation_problem
from hmm_inflation.model.inputs import Settings
gross = 1 + lastro.read("example:peru", end="1995-01").to_numpy() / 100
problem = estimation_problem(gross, Specification(states=(2, 1), settings=Settings()))
both = jax.jit(jax.value_and_grad(
    lambda x, data: problem.maximand(problem.space.constrain(x, data), data)
))
x = jax.numpy.full(problem.space.is_free.sum(), 0.9)
value, gradient = both(x, problem.data)
text = both.lower(x, problem.data).as_text()
tuned = "xla_cpu_small_call" in text or "bitcast" in text
print(json.dumps([tuned, value.item(), *gradient.tolist()]))
"""


@pytest.mark.slow
def test_one_switch_turns_the_tricks_off_and_changes_no_number():
    def run(setting):
        environment = os.environ | {"LASTRO_PLAIN": setting}
        return json.loads(
            subprocess.check_output([sys.executable, "-c", GRADIENT], env=environment)
        )

    (tuned, *fast), (still_tuned, *plain) = run("0"), run("1")
    assert tuned and not still_tuned
    assert plain == pytest.approx(fast, rel=1e-8)
