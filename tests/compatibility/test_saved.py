import copy
import json
import random
from pathlib import Path

import pytest

import lastro
from estimation.results import records

SAVED = sorted(Path(__file__).parent.glob("format_*/*.json"))
each_file = pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)


def assert_kept(old, new, where="result"):
    """Keys may have been added, and nothing else may have changed."""
    if isinstance(old, dict):
        for key in old:
            assert_kept(old[key], new[key], f"{where}.{key}")
    elif isinstance(old, list):
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{where}[{index}]")
    else:
        assert old == new, where


@each_file
def test_a_saved_result_opens_whole(path):
    old, result = json.loads(path.read_bytes()), lastro.load(path)
    del old["format_version"]
    assert_kept(old, json.loads(result.to_json()))
    assert result.summary() and result.tables() and lastro.figures(result) is not None


def test_every_kind_of_result_has_a_saved_file():
    covered = {lastro.load(path).result_type for path in SAVED}
    assert covered == {kind for kind in records._RESULT_CLASSES if not kind.startswith("test.")}


ODD = [None, True, 0, -1, 10**12, 1e308, -0.5, "", "x", "2000-13", [], [None], [[]], {}, {"a": 1}]


def damage(saved, rng):
    """Drop, repeat or replace one entry, at some depth."""
    holder = saved
    while True:
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key]) or rng.random() < 0.35:
            break
        holder = holder[key]
    if rng.random() < 0.25:
        del holder[key]
    elif isinstance(holder[key], list) and rng.random() < 0.4:
        holder[key] = holder[key] * 2
    else:
        holder[key] = rng.choice(ODD)


@each_file
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # from absurd numbers of the right shape
def test_a_damaged_result_opens_or_is_refused(path, tmp_path, bounded):
    rng, saved, refused = random.Random(0), json.loads(path.read_bytes()), 0
    for _ in range(25):
        damaged = copy.deepcopy(saved)
        damage(damaged, rng)
        (tmp_path / "result.json").write_text(json.dumps(damaged))
        try:
            assert lastro.load(tmp_path).summary()
        except lastro.InputError:
            refused += 1
    assert refused
