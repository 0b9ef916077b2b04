"""Tables as CSV, LaTeX and display text. Users' text stays text in each."""

import numbers
from typing import Any, NamedTuple

import pandas as pd

from estimation.results.records import format_number

_FORMULA_STARTS = ("=", "+", "-", "@")
_LATEX_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "–": "--",
        "\n": " ",
        "\r": " ",
    }
)


class Cells(NamedTuple):
    """A table as text, with its index as the first columns."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """Move the index into columns, unless it only counts the rows."""
    flat = frame.copy()
    flat.columns = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in flat.columns]
    if isinstance(flat.index, pd.RangeIndex) and flat.index.name is None:
        return flat
    names = ["" if name is None else str(name) for name in flat.index.names]
    labels = flat.index.to_frame(index=False).set_axis(names, axis=1)
    return pd.concat([labels, flat.reset_index(drop=True)], axis=1)


def _text(value: Any) -> str:
    if pd.isna(value):
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    return format_number(value) if isinstance(value, float) else str(value)


def _looks_numeric(value: Any) -> bool:
    if isinstance(value, str):
        return set(value) <= set("0123456789.,%+-–<>e") and value[4:5] != "-"
    return pd.isna(value) or isinstance(value, numbers.Number)


def cells(frame: pd.DataFrame) -> Cells:
    """Format a table for reading."""
    flat = _flat(frame).astype(object)
    rows = flat.to_numpy().tolist()
    return Cells(
        header=list(flat.columns),
        rows=[[_text(value) for value in row] for row in rows],
        numeric=[all(_looks_numeric(row[i]) for row in rows) for i in range(flat.shape[1])],
    )


def _inert(value: Any) -> Any:
    """Mark as text what a spreadsheet would run as a formula."""
    if not isinstance(value, str):
        return value
    risky = value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
    return "'" + value if risky else value


def to_csv(frame: pd.DataFrame) -> bytes:
    """Write a table at full precision; a mark tells spreadsheets of any non-ASCII text."""
    flat = _flat(frame)
    header = [_inert(name) for name in flat.columns]
    flat.columns = pd.RangeIndex(len(header))
    for column in flat.select_dtypes(exclude="number"):
        flat[column] = flat[column].astype(object).map(_inert)
    text = flat.to_csv(index=False, header=header, lineterminator="\r\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def to_latex(frame: pd.DataFrame) -> bytes:
    """Write a table as a ``tabular`` for the booktabs package."""
    table = cells(frame)

    def line(row: list[str]) -> str:
        return " & ".join(cell.translate(_LATEX_ESCAPES) for cell in row) + r" \\"

    alignment = "".join("r" if numeric else "l" for numeric in table.numeric)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(table.header), r"\midrule"]
    lines += [*map(line, table.rows), r"\bottomrule", r"\end{tabular}", ""]
    return "\n".join(lines).encode(errors="replace")
