"""Files in the forms of real downloads, each with its right values or the words of its refusal."""

import json

import pytest

import lastro


@pytest.mark.parametrize("number", range(23))
def test_each_case_gives_its_expected_result(shared, cli, number):
    case = json.loads(shared("cases/files/expected.json").read_text(encoding="utf-8"))[number]
    path = shared(f"cases/files/{case['file']}")
    if "columns" in case:
        table = lastro.read_table(path)
        extent = str(table.index[0]), str(table.index[-1]), len(table)
        assert (list(table), *extent) == tuple(
            case[k] for k in ("columns", "first", "last", "rows")
        )
        assert table.notna().all(axis=None) and table.attrs["notes"] == []
        return
    command = ("bvar", "fit") if "command" in case else ("data", "show")
    run = cli(*command, path, *case["args"], "--json")
    if "percent" in case:
        assert run.json["percent"] == pytest.approx(case["percent"], abs=1e-5)
        assert run.json["warnings"] == []
    else:
        assert run.code == 2 and all(words in run.err for words in case["message"])
