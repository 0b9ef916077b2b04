import dataclasses
import json
import os
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from estimation.errors import InputError
from estimation.results.records import Provenance, Result


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Toy(Result):
    result_type: ClassVar[str] = "test.toy"
    names: tuple[str, ...]
    values: np.ndarray

    def headline(self):
        return self.names[0]

    def tables(self):
        return {"values": pd.DataFrame({"value": self.values}, list(self.names))}


def toy():
    values = np.array([0.1 + 0.2, np.nan])
    return Toy(names=("<b>año</b>", "b"), values=values, provenance=Provenance.of(seed=3))


def test_a_result_comes_back_exactly_and_cannot_be_changed(tmp_path):
    toy().save(tmp_path / "new" / "toy.json")
    loaded = Toy.load(tmp_path / "new" / "toy.json")
    np.testing.assert_array_equal(loaded.values, [0.1 + 0.2, np.nan])
    assert loaded == toy()
    assert json.loads(loaded.to_json())["values"][1] is None
    assert loaded.provenance.versions["numpy"] == np.__version__
    with pytest.raises(ValueError, match="read-only"):
        loaded.values[0] = 1
    assert "<b>año" not in loaded._repr_html_()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_again_by_an_editor_opens(tmp_path, encoding):
    (tmp_path / "toy.json").write_text(toy().to_json(), encoding=encoding)
    assert Toy.load(tmp_path / "toy.json") == toy()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "Upgrade lastro"),
        ({"format_version": None}, "not a saved lastro result"),
        ({"result_type": "other"}, "holds a 'other', not a test.toy"),
        ({"values": [1.0, 2.0, 3.0]}, "damaged"),
        ({"values": "text"}, "damaged"),
        ({"names": 3}, "damaged"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, change, message):
    (tmp_path / "toy.json").write_text(json.dumps(json.loads(toy().to_json()) | change))
    with pytest.raises(InputError, match=message):
        Toy.load(tmp_path / "toy.json")


@pytest.mark.parametrize("text", ["", "{", "[1]", "[" * 100_000, '{"a": 1, "a": 2}'], ids=len)
def test_broken_json_is_refused(tmp_path, text):
    (tmp_path / "toy.json").write_text(text)
    with pytest.raises(InputError, match="JSON"):
        Toy.load(tmp_path / "toy.json")


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "toy.json").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        toy().save(tmp_path / "toy.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_the_hash_follows_dates_and_values():
    series = pd.Series([1.0, 2.0], pd.period_range("2000-01", periods=2, freq="M"))
    variants = [series, series * 2, series.shift(1, freq="M"), series.rename("same")]
    assert len({Provenance.of(s).data_hash for s in variants}) == 3
