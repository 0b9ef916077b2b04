import functools

import pytest

import lastro


@pytest.fixture(scope="session")
def solve():
    """Solve an experiment with some settings changed. Compiling is per n_stages and horizon."""

    @functools.cache
    def solved(experiment, **settings):
        return lastro.solve("olg", experiment, parameters=settings)

    return solved
