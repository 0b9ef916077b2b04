import contextlib
import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lastro
from dge.fiscal.model import MODEL
from dge.framework.scenario import build_scenario
from lastro.dge._scenarios.files import parse_scenario
from lastro.dge._scenarios.tables import read_input_table

TOML = """model = "fiscal"
experiment = "rule"
parameters = { b_y = 0.85 }
[options]
adjust = "tau_c"
shocks.gc = -0.01
"""
JSON = json.dumps(tomllib.loads(TOML))


@pytest.mark.parametrize(
    "content",
    [
        TOML.encode(),
        TOML.replace("\n", "\r\n").encode("utf-8-sig"),
        TOML.replace("\n", "\r").encode("utf-16"),
        f"# dívida\n{TOML}".encode("cp1252"),
        TOML.replace('"tau_c"', "“tau_c”").replace("-", "−").encode(),
        f"```toml\n{TOML}```\n".encode(),
        f"// a plan\n{JSON}".encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    (tmp_path / "plan.txt").write_bytes(content)
    chosen = lastro.dge.scenario(tmp_path / "plan.txt")
    assert chosen.given == {"b_y": 0.85, "adjust": "tau_c", "shocks.gc": -0.01}
    assert (chosen.experiment, chosen.name) == ("rule", "plan")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (TOML.replace("parameters", "parametres"), "Did you mean 'parameters'"),
        (TOML.replace("0.85", "0,85"), "line 3"),
        (TOML.replace("0.85", '"0.85"'), "must be a number"),
        (TOML + "b_y = 1", "given twice"),
        (TOML.replace('model = "fiscal"', ""), "names no model"),
        ("a = " + "[" * 5000, "too deeply"),
        ("a." * 200_000 + "a = 1", "too deeply"),
        ("[" + "a." * 200_000 + "a]", "too deeply"),
        ("#" * 2**21, "larger than"),
    ],
    ids=range(10),
)
def test_faulty_files(tmp_path, text, message):
    (tmp_path / "plan.toml").write_text(text)
    with pytest.raises(lastro.InputError, match=message):
        lastro.dge.scenario(tmp_path / "plan.toml")


def pose(text):
    """Take a text as far as a posed problem; a refusal is as good an outcome as any."""
    with contextlib.suppress(lastro.InputError):
        file = parse_scenario(text, Path("plan"))
        scenario = build_scenario(MODEL, file.experiment, file.calibration, file.settings)
        assert all(abs(value) < 1e3 for value in scenario.problem().values.values())


@settings(max_examples=200)
@given(st.sampled_from([TOML, JSON]), st.data())
@pytest.mark.usefixtures("bounded")
def test_fuzzed_text_is_read_or_refused(text, data):
    pieces = st.text(max_size=4) | st.sampled_from([*'{}[]=.,"\n', "1e999", "nan", "9" * 5000])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + data.draw(pieces) + text[at + data.draw(st.integers(0, 4)) :]
    pose(text)


NAMES = st.sampled_from([*MODEL.parameters, *MODEL.options, "shocks", ""])
LEAVES = (
    st.floats(-1, 1) | st.floats() | st.integers() | st.sampled_from([None, True, "gc", "flat"])
)
VALUES = LEAVES | st.lists(LEAVES, max_size=2) | st.dictionaries(NAMES, LEAVES, max_size=2)


@settings(max_examples=200)
@given(st.sampled_from(list(MODEL.experiments)), st.dictionaries(NAMES, VALUES, max_size=2))
@pytest.mark.usefixtures("bounded")
def test_fuzzed_settings_are_accepted_or_refused(experiment, options):
    pose(json.dumps({"experiment": experiment, "options": options}))


@pytest.mark.parametrize(
    "content",
    [
        b"sector,a,b\nfarm,1.5,2000\nmine,-3.25,\n",
        b"b,a,sector\n2000,1.5,farm\n,-3.25,mine\n",
        "Flows\r\n\r\nsector;a;b\r\nfarm;1,5;2.000,0\r\nmine;-3,25;n.d.\r\nSource: ours".encode(
            "utf-16"
        ),
    ],
)
def test_input_tables(tmp_path, content):
    (tmp_path / "io.csv").write_bytes(content)
    expected = pd.DataFrame({"a": [1.5, -3.25], "b": [2000, None]}, ["farm", "mine"])
    table = read_input_table("io", tmp_path / "io.csv")
    pd.testing.assert_frame_equal(table, expected.rename_axis("sector"), check_like=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s,a,b\nfarm,1,2\nmine,1o,3\n", "'1o' in row 'mine', column 'a'"),
        ("s,a,b\nfarm,1,2\nfarm,1,3\n", "'farm' twice"),
        ("s,a,b\n", "no numbers"),
    ],
)
def test_faulty_tables(tmp_path, text, message):
    (tmp_path / "io.csv").write_text(text)
    with pytest.raises(lastro.InputError, match=message):
        read_input_table("io", tmp_path / "io.csv")
