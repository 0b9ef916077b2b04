import io
import struct
import zlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from estimation.errors import InputError
from lastro.data.formats.grid import LIMITS
from lastro.data.formats.matlab_files import mat_variables
from lastro.data.formats.matlab_scripts import script_variables
from lastro.dge._observations import beside, read_observations

TABLE = pd.DataFrame({"dy": [9.0, 8, 7, 6], "y": [np.nan, 1.5, -2, 3], "r": [np.nan, 4.25, 5, 6]})
WANTED = TABLE[["r", "y"]].to_numpy()
SCRIPT = """% Made by hand; y = [0];
clear all
%{
y = [7];
%}
data = [ NaN, NaN  % the first quarter
  1.5 4.25; -2e0 ...
  5
  3, 6 ];
y = data(:, 1); r = data(1:end,2)';
NAMES__ = {'y%'; 'r'};
"""


def mat_bytes(variables, **options):
    savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


def excel_bytes(frame, **options):
    frame.to_excel(file := io.BytesIO(), index=False, **options)
    return file.getvalue()


COLUMNS = {name: column.to_numpy() for name, column in TABLE.items()}
UNDATED = {
    "plain.csv": TABLE.to_csv(index=False).encode(),
    "numbered.csv": TABLE.to_csv().encode(),
    "spaced.csv": TABLE[["y", "r"]].to_csv(index=False).replace("\n", "\r\r\n\r\n").encode(),
    "european.csv": TABLE.to_csv(index=False, sep=";", decimal=",", na_rep="n.d.").encode("utf-16"),
    "titled.csv": f"My data\n{TABLE.to_csv(index=False).upper()}Source: the bank\n".encode(),
    "book.xlsx": excel_bytes(TABLE, startrow=2, startcol=1),
    "rows.mat": mat_bytes(COLUMNS | {"note": "text", "s": {"a": 1}, "z": 1j}),
    "packed.mat": mat_bytes(COLUMNS, do_compression=True, oned_as="column"),
    "script.m": SCRIPT.encode(),
    "reshaped.m": b"d = [NaN NaN 1.5 4.25 -2 5 3 6];\rd = reshape(d,2,[])';\ry=d(:,1);r=d(:,2);",
}


@pytest.mark.parametrize("name", UNDATED)
def test_every_undated_form_gives_the_same_rows(tmp_path, name):
    (tmp_path / name).write_bytes(UNDATED[name])
    table = read_observations(tmp_path / name, ["r", "y"])
    np.testing.assert_array_equal(table, WANTED)
    assert list(table.index) == [1, 2, 3, 4] and list(table) == ["r", "y"]


@pytest.mark.parametrize("first", ["1990Q3", "1990-11", "1990"])
def test_dates_are_kept_and_put_in_order(tmp_path, first):
    dated = TABLE.set_axis(pd.period_range(pd.Period(first), periods=4))
    dated[::-1].to_csv(tmp_path / "dated.csv")
    for source in (dated, tmp_path / "dated.csv"):
        table = read_observations(source, ["r", "y"])
        np.testing.assert_array_equal(table, WANTED)
        assert table.index.equals(dated.index)


def test_a_frame_a_range_and_a_dseries(tmp_path):
    np.testing.assert_array_equal(read_observations(TABLE, ["r", "y"]), WANTED)
    (tmp_path / "a.xlsx").write_bytes(excel_bytes(pd.concat([-TABLE, TABLE], axis=1)))
    np.testing.assert_array_equal(
        read_observations(tmp_path / "a.xlsx", ["r", "y"], cells="D1:F4"), WANTED[:3]
    )
    names = np.array(list(TABLE), dtype=object)
    savemat(tmp_path / "d.mat", {"DATA__": TABLE.to_numpy(), "NAMES__": names, "INIT__": "1990M2"})
    table = read_observations(tmp_path / "d.mat", ["r", "y"])
    np.testing.assert_array_equal(table, WANTED)
    assert str(table.index[-1]) == "1990-05"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"dy,r\n1,2\n3,4\n", "no series of that name. It has: dy, r"),
        ("a.csv", b"date,real y,r\n1990Q1,1,2\n1990Q2,3,4\n", "no series of that name"),
        ("a.csv", b"y,r,y\n1,2,3\n3,4,5\n", "2 series called 'y'"),
        ("a.csv", b"y,r\n1,2\nabc,4\n5,6\n", "observation 2 of 'y' is 'abc'"),
        ("a.m", b"r = [1 2];\ny = [1 2];\ny = y - mean(y);", "line 3.*does not run MATLAB"),
        ("a.m", b"r = [1 2];\ny = [1 2]/100;", "line 2"),
        ("a.m", b"r = [1 2];\ny = [1 - 2];", "line 2"),
        ("a.m", b"r = [1 2];\ny = [1 2]; y(1) = 0;", "line 2"),
        ("a.m", b"load gpr.dat", "line 1"),
        ("a.m", b"r = [1 2];\ny = [1 2", "not closed"),
        ("a.m", b"r = [1 2];\ny = [1 2 3];", "all of one length"),
        ("a.m", b"r = [1 2];\ny = [1 Inf];", "infinite"),
        ("a.mat", b"# Created by Octave", "save -v7"),
        ("a.mat", UNDATED["rows.mat"][:-300], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_exactly_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_observations(tmp_path / name, ["r", "y"])


def test_a_name_without_its_extension(tmp_path):
    (tmp_path / "d.mat").touch()
    assert beside(tmp_path, "d") == beside(tmp_path, "d.mat") == tmp_path / "d.mat"
    assert beside(tmp_path, "other") is None
    (tmp_path / "d.csv").touch()
    with pytest.raises(InputError, match="d.mat or d.csv"):
        beside(tmp_path, "d")


def test_a_compressed_file_cannot_unpack_past_the_limit(monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes", 2**20)
    packed = zlib.compress(bytes(2**21))
    with pytest.raises(InputError, match="too large"):
        mat_variables(UNDATED["rows.mat"][:128] + struct.pack("<II", 15, len(packed)) + packed, "a")


@given(st.randoms(use_true_random=True))
def test_damaged_files_are_read_or_refused(bounded, random):
    for name in ["rows.mat", "packed.mat", "script.m", "reshaped.m"] * 10:
        content = bytearray(UNDATED[name])
        for _ in range(3):
            content[random.randrange(len(content))] = random.choice(b"\0\1\x0e\xff[](){}';:%.9\n")
        try:
            if name.endswith(".mat"):
                mat_variables(bytes(content), name)
            else:
                script_variables(content.decode("latin-1"), name)
        except InputError:
            continue
