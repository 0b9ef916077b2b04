import numpy as np
import pandas as pd
import pytest

import lastro
from estimation import caller


@pytest.fixture
def percent():
    """Ten years of noisy, persistent inflation, from 1990-01."""
    generator = np.random.default_rng(7)
    level = 3 + np.cumsum(generator.normal(0, 0.15, 120))
    months = pd.period_range("1990-01", periods=120, freq="M")
    return pd.Series(level + generator.normal(0, 0.8, 120), index=months).round(4)


@pytest.fixture
def prices(percent):
    return (100 * (1 + percent / 100).cumprod()).round(6)


@pytest.fixture
def write(tmp_path):
    """Write text, bytes, or a Series as ``date,HEADER``, and give the path."""

    def save(content, name="data.csv", header="value"):
        if isinstance(content, pd.Series):
            content = f"date,{header}\n" + "".join(f"{at},{x}\n" for at, x in content.items())
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def refusal(monkeypatch):
    """Give the message with which a source is refused, as a terminal shows it."""
    monkeypatch.setattr(caller, "in_terminal", True)

    def message(source, reader=lastro.read, /, **options):
        with pytest.raises(lastro.InputError) as refused:
            reader(source, **options)
        return str(refused.value)

    return message
