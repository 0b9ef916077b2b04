"""Whatever a file holds, the reader gives sound numbers or an InputError."""

import contextlib
import csv
import io
import json
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import lastro
from lastro.data import Reading

CASES = 150
CELLS = [
    *("", " ", "date", "year", "month", "country", "Peru", "index", "%", "log", "yoy", "n.d."),
    *("Jan", "Feb", "Dic", "1990", "1990-01", "1990-13", "0000-01", "9999-12", "1990Q1", "M", "M0"),
    *("01/02/03", "31/02/1990", "1990.1", "199001", "32874", "9" * 39, "1990-01-31T23:00Z"),
    *("0", "-0", "1", "12", "-5", "-100", "1,5", "1.234", "1e300", "1e-320", "1e999", "nan", "²"),
    *('"', "'", ",", ";", "\t", "\n", "\x00", "\u202e", "٣", "=1+1", "[", "{", "x" * 500),
]
NODES = [None, True, 0, 1e308, "", "1990-01", [], {}, [[]], [{}], {"data": []}, [None, [1]]]
OPTIONS = {
    "kind": ["index", "percent", "gross", "log", "fraction"],
    "column": ["Peru", "2", "3", 0, "", "("],
    "country": ["Peru", "PE", "", "*"],
    "sheet": [1, "x"],
    "start": ["1990-06", "1991", "1500-01", "9999-12", "0000-01"],
    "end": ["1990-02", "1992Q1", "2200-12"],
    "rebased": ["1990-02", "1991-01", "1800-01"],
    "decimal": ["point", "comma"],
    "date_order": ["dmy", "mdy", "ymd"],
    "seasonal": [True],
    "trust": [True],
}


def sound_table(chance):
    months = pd.period_range(
        "1990-01", periods=chance.choice([1, 2, 3, 7, 14, 26, 40, 40]), freq="M"
    )
    rates = [round(chance.gammavariate(2, 2) - 1, 2) for _ in months]
    values = chance.choice([rates, (100 * np.cumprod(1 + np.array(rates) / 100)).round(2).tolist()])
    form = chance.choice(["%Y-%m", "%d/%m/%y", "%b %Y", "%Y.%m", "%Y%m", "%YQ%q"])
    points = list(zip(months, values, strict=True))
    shapes = [
        [["date", "Peru"], *([at.strftime(form), x] for at, x in points)],
        [["country", *months.strftime(form)], ["Peru", *values], ["Chile", *rates]],
        [["country", "date", "v"], *([c, str(at), x] for c in ("PE", "CL") for at, x in points)],
        [
            ["year", "month", "v"],
            *([at.year * (at.month == 1) or "", at.month, x] for at, x in points),
        ],
        [["", *range(1, 13)], *([1990 + n, *values[12 * n :][:12]] for n in range(4))],
    ]
    return chance.choice(shapes)


def spoil_table(rows, chance):
    for _ in range(chance.choice([0, 1, 1, 2, 5, 30])):
        row, other = chance.choice(rows), chance.randrange(len(rows) + 1)
        at = chance.randrange(len(row) + 1)
        match chance.randrange(6):
            case 0:
                rows.insert(other, row[:at])
            case 1:
                row.insert(at, chance.choice(CELLS))
            case 2:
                del row[at : at + 1]
            case 3:
                cell = chance.choice(CELLS)
                for line in rows[other:]:
                    line[at : at + 1] = [cell]
            case _:
                row[at : at + 1] = [chance.choice(CELLS)]
    return rows


def spoil_bytes(content, chance):
    content = bytearray(content)
    for _ in range(chance.choice([0, 0, 0, 1, 10])):
        at = chance.randrange(len(content) + 1)
        content[at : at + chance.choice([0, 1, 1, 9, 10**6])] = chance.randbytes(1)
    return bytes(content)


def as_csv(rows, chance):
    csv.writer(text := io.StringIO(), delimiter=chance.choice(",;\t| ")).writerows(rows)
    return text.getvalue().encode(chance.choice(["utf-8", "utf-16", "cp1252"]), "replace")


def as_json(rows, chance):
    for _ in range(chance.choice([0, 1, 3])):
        chance.choice(rows).append(chance.choice(NODES))
    keys = [*map(str, rows[0])]
    documents = [
        rows,
        [dict(zip(keys, row, strict=False)) for row in rows[1:]],
        {str(row[0]): row[chance.choice([-1, slice(1, None)])] for row in rows if row},
        {key: [row[at] for row in rows[1:] if at < len(row)] for at, key in enumerate(keys)},
        {
            "columns": rows[0],
            "index": chance.choice([*NODES, [*range(1, len(rows))]]),
            "data": rows[1:],
        },
    ]
    document = chance.choice(documents)
    return json.dumps(
        chance.choice([document, {"a": document, "b": chance.choice(NODES)}])
    ).encode()


def as_xlsx(rows, chance):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(["" if cell == "\x00" else cell for cell in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def as_xls(rows, chance):
    book = xlwt.Workbook()
    sheet = book.add_sheet("x")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(content := io.BytesIO())
    return content.getvalue()


def as_frame(rows, chance):
    frame = pd.DataFrame([dict(enumerate(row)) for row in rows[1:]])
    if chance.random() < 0.5:
        frame = frame.apply(pd.to_numeric, errors="coerce")
        return frame.set_axis(
            pd.period_range("1990", periods=len(frame), freq=chance.choice("MMQD"))
        )
    return frame.set_index(0) if frame.size and chance.random() < 0.5 else frame


def is_read(save, seed, path):
    chance = random.Random(f"{save.__name__} {seed}")
    source = save(spoil_table(sound_table(chance), chance), chance)
    if isinstance(source, bytes):
        path.write_bytes(spoil_bytes(source, chance))
        source = path
    options = {key: chance.choice(OPTIONS[key]) for key in OPTIONS if chance.random() < 0.05}
    if chance.random() < 0.6:
        options |= {"fill": True, "duplicates": "last"}
    common = {k: v for k, v in options.items() if k not in ("kind", "column", "rebased", "trust")}
    transform = chance.choice([None, {"Peru": "growth"}, {"2": "log"}])
    with contextlib.suppress(lastro.InputError):
        table = lastro.read_table(source, transform=transform, **common)
        assert table.size and not np.isinf(table.to_numpy()).any()
    try:
        found = lastro.read(source, **options)
    except lastro.InputError:
        return False
    assert np.isfinite(found).all() and (found > -100).all()
    assert np.all(np.diff(found.index.asi8) == 1)
    assert len(Reading.of(found).series) == len(found) > 0
    return True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("save", [as_csv, as_json, as_xlsx, as_xls, as_frame])
def test_spoiled_input_is_read_or_refused(save, tmp_path, bounded):
    cases = CASES // 3 if save in (as_xlsx, as_xls) else CASES
    outcomes = {is_read(save, seed, tmp_path / "spoiled") for seed in range(cases)}
    assert outcomes == {True, False}
