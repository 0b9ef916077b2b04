"""One series, written in every combination of forms, must come back the same."""

import calendar
import csv
import datetime
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import lastro

NAMES = {
    "en": "January February March April May June July August September October November December",
    "es": "enero febrero marzo abril mayo junio julio agosto setiembre octubre noviembre diciembre",
    "pt": "janeiro fevereiro março abril maio junho julho agosto set. outubro novembro dezembro",
}


def name(language, month):
    return NAMES[language].split()[month - 1]


def serial(year, month):
    return (datetime.date(year, month, 1) - datetime.date(1899, 12, 30)).days


DATES = {
    "iso": lambda y, m: f"{y}-{m:02}",
    "iso day": lambda y, m: f"{y}-{m:02}-01",
    "iso time": lambda y, m: f"{y}-{m:02}-01T00:00:00-03:00",
    "day first": lambda y, m: f"01/{m:02}/{y}",
    "month first": lambda y, m: f"{m}/1/{y}",
    "month end": lambda y, m: f"{calendar.monthrange(y, m)[1]}.{m:02}.{y}",
    "short day first": lambda y, m: f"01/{m:02}/{y % 100:02}",
    "short month first": lambda y, m: f"{m}/15/{y % 100:02}",
    "month/year": lambda y, m: f"{m:02}/{y}",
    "M": lambda y, m: f"{y}M{m}",
    "-M": lambda y, m: f"{y}-M{m:02}",
    "point": lambda y, m: f"{y}.{m:02}",
    "point as number": lambda y, m: float(f"{y}.{m:02}"),
    "point unpadded": lambda y, m: float(f"{y}.{m}"),
    "fraction": lambda y, m: round(y + (m - 1) / 12, 4),
    "compact": lambda y, m: 100 * y + m,
    "compact day": lambda y, m: 10_000 * y + 100 * m + 1,
    "serial": serial,
    "cell": lambda y, m: datetime.date(y, m, 1),
    "english": lambda y, m: f"{name('en', m)[:3]} {y}",
    "english long": lambda y, m: f"{name('en', m)} 1, {y}",
    "english short": lambda y, m: f"{name('en', m)[:3]}-{y % 100:02}",
    "spanish": lambda y, m: f"{name('es', m)[:3].title()}{y % 100:02}",
    "spanish long": lambda y, m: f"{name('es', m)} de {y}",
    "portuguese": lambda y, m: f"{name('pt', m)} {y}",
    "portuguese short": lambda y, m: f"{name('pt', m)[:3]}./{y % 100:02}",
}
SWAP = str.maketrans(",.", ".,")
NUMBERS = {
    "plain": lambda x: x,
    "comma": lambda x: f"{x:.4f}".translate(SWAP),
    "thousands": lambda x: f"{x:,.4f}",
    "thousands points": lambda x: f"{x:,.4f}".translate(SWAP),
    "thousands spaces": lambda x: f"{x:,.4f}".replace(",", "\xa0").translate(SWAP),
    "scientific": lambda x: f"{x:.12E}",
    "percent sign": lambda x: f"{x:.4f} %",
}
SHAPES = [
    "column",
    "columns",
    "long",
    "across",
    "calendar",
    "calendar across",
    "year once",
    "split",
]
FORMATS = ["csv", "csv", "csv", "xlsx", "xls", "json", "frame"]
FORMS = {
    "shape": SHAPES,
    "format": FORMATS,
    "date": list(DATES),
    "number": list(NUMBERS),
    "kind": ["index", "percent"],
    "language": list(NAMES),
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1", "cp1252"],
    "separator": [",", ";", "\t", "|"],
    "newline": ["\n", "\r\n", "\r"],
    **{flag: [False, True] for flag in ("titles", "notes", "blanks", "headers", "reversed")},
}


def table(values, form):
    """Lay out the series of Perú, with a decoy where the shape has room, as (header, rows)."""
    date, number, shape = DATES[form["date"]], NUMBERS[form["number"]], form["shape"]
    points = [(at.year, at.month, number(x), number(round(x + 1, 4))) for at, x in values.items()]
    points = points[::-1] if form["reversed"] else points
    months = [name(form["language"], m) for m in range(1, 13)]
    years = list(dict.fromkeys(y for y, *_ in points))
    cells = {(y, m): x for y, m, x, _ in points}
    if shape == "column":
        return ["Fecha", "Perú"], [[date(y, m), x] for y, m, x, _ in points]
    if shape == "columns":
        return ["Date", "Chile", "Perú"], [[date(y, m), z, x] for y, m, x, z in points]
    if shape == "long":
        pairs = ([["Chile", date(y, m), z], ["Perú", date(y, m), x]] for y, m, x, z in points)
        return ["País", "Data", "Valor"], [row for pair in pairs for row in pair]
    if shape == "across":
        rows = [["Chile", *(p[3] for p in points)], ["Perú", *(p[2] for p in points)]]
        return ["País", *(date(y, m) for y, m, *_ in points)], rows
    if shape == "calendar":
        return ["Año", *months], [
            [y, *(cells.get((y, m), "") for m in range(1, 13))] for y in years
        ]
    if shape == "calendar across":
        rows = [[months[m - 1], *(cells.get((y, m), "") for y in years)] for m in range(1, 13)]
        return ["Mes", *years], rows
    if shape == "split":
        return ["Year", "Month", "Perú"], [[y, m, x] for y, m, x, _ in points]
    before = [None, *(y for y, *_ in points)]
    rows = zip(points, before, strict=False)
    return ["Ano", "Mês", "Perú"], [
        [y if y != b else "", months[m - 1], x] for (y, m, x, _), b in rows
    ]


def save(header, rows, form, folder):
    if form["format"] == "frame":
        return pd.DataFrame(rows, columns=header)
    path = folder / f"saved.{form['format']}"
    if form["format"] == "json":
        keyed = form["headers"] and len(set(header)) == len(header)
        body = (
            [dict(zip(map(str, header), r, strict=True)) for r in rows]
            if keyed
            else [header, *rows]
        )
        path.write_text(json.dumps({"datos": body} if form["titles"] else body, default=str))
        return path
    middle = len(rows) // 2
    rows[middle:middle] = [[]] * form["blanks"] + [header] * form["headers"]
    titles = [["Oficina de Estadística"], ["Actualizado:", "2024-03-15"], []] * form["titles"]
    rows = titles + [header, *rows] + [[], ["Fuente: elaboración propia, 2024"]] * form["notes"]
    if form["format"] == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    elif form["format"] == "xls":
        book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="mmm-yy")
        sheet = book.add_sheet("Hoja1")
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, *[dated] * isinstance(cell, datetime.date))
        book.save(path)
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=form["separator"], lineterminator=form["newline"]).writerows(
            rows
        )
        path.write_bytes(text.getvalue().encode(form["encoding"]))
    return path


def check(form, seed, folder):
    generator = np.random.default_rng(seed)
    first = pd.Period("1958-01", "M") + int(generator.integers(600))
    months = pd.period_range(first, periods=generator.integers(26, 50))
    values = pd.Series(generator.gamma(2, 2, len(months)) - 0.7, index=months).round(4)
    expected = values
    if form["kind"] == "index" and form["number"] != "percent sign":
        values = (700 * (1 + values / 100).cumprod()).round(4)
        expected = (100 * (values / values.shift() - 1)).iloc[1:]
    several = form["shape"] in ("columns", "long", "across")
    source = save(*table(values, form), form, folder)
    found = lastro.read(source, country="Peru" if several else None)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert found.attrs["notes"] == []


@settings(max_examples=250)
@given(
    form=st.fixed_dictionaries({key: st.sampled_from(options) for key, options in FORMS.items()}),
    seed=st.integers(0, 10**6),
)
def test_any_combination_of_forms_gives_the_same_series(form, seed, tmp_path_factory):
    check(form, seed, tmp_path_factory.getbasetemp())


@pytest.mark.parametrize("date", DATES)
def test_each_date_form_in_each_shape_that_has_dates(date, tmp_path):
    generator = np.random.default_rng(list(DATES).index(date))
    for seed, shape in enumerate(SHAPES[:4]):
        form = {key: options[generator.integers(len(options))] for key, options in FORMS.items()}
        check(form | {"date": date, "shape": shape}, seed, tmp_path)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_as_json_records(shape, tmp_path):
    form = {key: options[0] for key, options in FORMS.items()}
    check(form | {"shape": shape, "format": "json", "headers": True}, 0, tmp_path)
