"""Check an input-output table and a sector table, and turn them into arrays.

The built-in ones are model-transcribed from Appendix A and Table 3.1 of Tourinho (1985),
IPEA Discussion Paper 12. Eight cells were corrected so that rows and columns add up.
"""

import functools
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import NamedTuple

import numpy as np
import pandas as pd

from dge.borrowing.calibration import TRADE, BaseYear
from dge.borrowing.catalogue import MOST_SECTORS
from estimation.errors import InputError, unknown_name
from estimation.words import first_few

IMPORTED = "noncompetitive_imports"
TOTAL = "gross_output"
FINAL_DEMAND = ("consumption", "government", "investment", "exports")
_OPTIONAL_DEMAND = {"stock_change": 1.0, "imports": -1.0}
_BY_GOOD = ("marginal_share_pct", "subsistence_pct")
_BY_SECTOR = ("capital_output", "depreciation_pct", "labor_output")
_KEYWORDS = {IMPORTED, TOTAL, *FINAL_DEMAND, *_OPTIONAL_DEMAND, *_BY_GOOD, *_BY_SECTOR}


class Tables(NamedTuple):
    """The sectors' names, and their numbers."""

    sectors: tuple[str, ...]
    base: BaseYear


def packaged(name: str, index_col: int | None = 0) -> pd.DataFrame:
    """Read one of the package's own tables."""
    with (files("dge.borrowing") / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, index_col=index_col)


def _label(cell: object) -> str:
    """Read "Gross output" as gross_output, and leave the names of sectors as they are."""
    text = str(cell).strip()
    keyword = "_".join(text.lower().replace("-", " ").split())
    return keyword if keyword in _KEYWORDS else text


class _Sheet:
    """A table whose cells are fetched by label, with refusals that name the cell."""

    def __init__(self, name: str, frame: pd.DataFrame) -> None:
        self.name = f"The {name} table"
        if isinstance(frame.index, pd.RangeIndex) and len(frame.columns):
            frame = frame.set_index(frame.columns[0])
        self.cells = frame.to_numpy()
        self.rows = self._positions("row", frame.index)
        self.columns = self._positions("column", frame.columns)

    def _positions(self, kind: str, labels: pd.Index) -> dict[str, int]:
        positions: dict[str, int] = {}
        for position, label in enumerate(map(_label, labels)):
            if positions.setdefault(label, position) != position:
                raise InputError(f"{self.name} has two {kind}s called '{label[:60]}'. Keep one.")
        return positions

    def require(self, rows: Sequence[str], columns: Sequence[str]) -> None:
        for kind, wanted, found in (("row", rows, self.rows), ("column", columns, self.columns)):
            if missing := [label for label in wanted if label not in found]:
                raise InputError(
                    f"{self.name} has no {kind} called {first_few(missing)}. Add or rename it; "
                    f"its {kind}s are: {first_few(list(found))}."
                )

    def numbers(
        self, rows: Sequence[str], columns: Sequence[str], blank: float | None = 0.0
    ) -> np.ndarray:
        self.require(rows, columns)
        cells = self.cells[[self.rows[r] for r in rows]][:, [self.columns[c] for c in columns]]
        values = pd.to_numeric(cells.ravel(), errors="coerce").astype(float).reshape(cells.shape)
        if blank is not None:
            values[pd.isna(cells)] = blank
            values[[[isinstance(c, str) and not c.strip() for c in row] for row in cells]] = blank
        self.check(rows, columns, np.abs(values) < 1e100, "a number")
        return values

    def check(self, rows: Sequence[str], columns: Sequence[str], ok: np.ndarray, rule: str) -> None:
        if not ok.all():
            i, j = np.argwhere(~ok.reshape(len(rows), len(columns)))[0]
            cell = self.cells[self.rows[rows[i]], self.columns[columns[j]]]
            shown = "nothing" if pd.isna(cell) else f"'{str(cell)[:60]}'"
            raise InputError(
                f"{self.name} has {shown} in row {rows[i][:60]}, column {columns[j][:60]}. "
                f"It must be {rule}."
            )


def _sectors(io: _Sheet) -> list[str]:
    """Take every column that is not final demand for a sector."""
    io.require([TOTAL], FINAL_DEMAND)
    sectors = [c for c in io.columns if c not in (*FINAL_DEMAND, *_OPTIONAL_DEMAND, TOTAL)]
    if strays := [sector for sector in sectors if sector not in io.rows or sector == IMPORTED]:
        raise InputError(
            f"{io.name} has the column {first_few(strays)}, but no such sector among its rows. "
            "Give a sector the same name in both; the only other columns are "
            f"{', '.join([*FINAL_DEMAND, *_OPTIONAL_DEMAND])}."
        )
    if not 1 <= len(sectors) <= MOST_SECTORS:
        raise InputError(f"{io.name} has {len(sectors):,} sectors: it needs 1 to {MOST_SECTORS}.")
    return sectors


def _check_totals(
    io: _Sheet, goods: list[str], sectors: list[str], output: np.ndarray, tolerance: float
) -> None:
    """Compare each good's uses, and each sector's costs, with its gross output."""
    signs = dict.fromkeys([*sectors, *FINAL_DEMAND], 1.0)
    signs |= {name: sign for name, sign in _OPTIONAL_DEMAND.items() if name in io.columns}
    uses = io.numbers(goods, list(signs)) @ np.array(list(signs.values()))
    sums = [("row", *entry) for entry in zip(sectors, uses, output, strict=False)]
    if IMPORTED in goods and "imports" in io.columns:
        imports = io.numbers([IMPORTED], ["imports"]).item()
        sums.append(("row", IMPORTED, uses[-1] + imports, imports))
    if value_added := [row for row in io.rows if row not in (*goods, TOTAL)]:
        costs = io.numbers([*goods, *value_added], sectors).sum(0)
        sums += [("column", *entry) for entry in zip(sectors, costs, output, strict=True)]
    faults = [
        f"{kind} {name[:60]} comes to {found:,.7g}, not {total:,.7g}"
        for kind, name, found, total in sums
        if abs(found - total) > tolerance * abs(total)
    ]
    if faults:
        raise InputError(
            f"{io.name} does not add up: {first_few(faults, joint='; ')}. "
            "A sector's row (less imports) "
            "and its column must each come to its gross_output. Correct the cells, or if the "
            "gaps are only rounding, raise table_tolerance."
        )


def _input_output(io: _Sheet, sectors: list[str], tolerance: float) -> dict[str, np.ndarray]:
    goods = [*sectors, IMPORTED] if IMPORTED in io.rows else sectors
    output = io.numbers([TOTAL], sectors, blank=None)[0]
    io.check([TOTAL], sectors, output > 0, "positive")
    columns = [*sectors, *FINAL_DEMAND]
    cells = io.numbers(goods, columns)
    io.check(goods, columns, cells >= 0, "zero or more")
    _check_totals(io, goods, sectors, output, tolerance)

    cells = np.pad(cells, [(0, len(sectors) + 1 - len(goods)), (0, 0)])
    flows = cells[:, : len(sectors)]
    demand = dict(zip(FINAL_DEMAND, cells[:, len(sectors) :].T, strict=True))
    if idle := [
        s for s, inputs, x in zip(sectors, flows.sum(0), output, strict=True) if inputs >= x
    ]:
        raise InputError(
            f"{io.name} leaves no value added in column {first_few(idle)}: inputs must cost less "
            "than gross_output. Correct it, or merge it with another sector."
        )
    for name in ("consumption", "investment"):
        if not demand[name].any():
            raise InputError(f"{io.name} has only zeros in column {name}. Fill it in.")
    return {"flows": flows, "output": output, **demand}


def _trade(sheet: _Sheet, sectors: list[str]) -> np.ndarray:
    """Read the kinds of trade. The paper's own sectors need none: they keep the paper's."""
    if not any(name.lower() == "trade" for name in sheet.columns):
        paper = _Sheet("sectors", packaged("sectors"))
        if not set(sectors) <= set(paper.rows):
            raise InputError(
                f"{sheet.name} has no column called trade. Add it, with one of these words "
                f"for each sector: {', '.join(TRADE)}."
            )
        sheet = paper
    column = next(at for name, at in sheet.columns.items() if name.lower() == "trade")
    cells = [sheet.cells[sheet.rows[sector], column] for sector in sectors]
    kinds = ["none" if pd.isna(cell) else str(cell).strip().lower() or "none" for cell in cells]
    for sector, kind in zip(sectors, kinds, strict=True):
        if kind not in TRADE:
            raise unknown_name(f"trade of {sector[:60]} in the sectors table:", kind, TRADE)
    if not {"agri", "manuf"} & set(kinds):
        raise InputError(
            f"{sheet.name} lets no sector export, so no debt could be serviced. "
            "Set trade to agri or manuf for at least one."
        )
    return np.array([TRADE.index(kind) for kind in kinds])


def _coefficients(sheet: _Sheet, sectors: list[str], imported: bool) -> dict[str, np.ndarray]:
    if strays := [row for row in sheet.rows if row not in (*sectors, IMPORTED)]:
        raise InputError(
            f"{sheet.name} has the row {first_few(strays)}, which is not a sector of the "
            "input_output table. Supply both tables, with the same names for the sectors."
        )
    goods = [*sectors, IMPORTED] if imported or IMPORTED in sheet.rows else sectors
    demand = sheet.numbers(goods, _BY_GOOD, blank=None)
    sheet.check(goods, _BY_GOOD, (demand >= 0) & (demand <= 100), "from 0 to 100")
    if not demand[:, 0].any():
        raise InputError(f"{sheet.name} has only zeros in column {_BY_GOOD[0]}. Fill it in.")
    k, d, labor = sheet.numbers(sectors, _BY_SECTOR, blank=None).T
    sheet.check(sectors, ["capital_output"], k > 0, "positive")
    sheet.check(sectors, ["depreciation_pct"], (d >= 0) & (d < 100), "from 0 to below 100")
    sheet.check(sectors, ["labor_output"], labor > 0, "positive")
    share, subsistence = np.pad(demand, [(0, len(sectors) + 1 - len(goods)), (0, 0)]).T
    return {
        "marginal_share": share,
        "subsistence": subsistence / 100,
        "capital_output": k,
        "depreciation": d / 100,
        "labor_output": labor,
        "trade": _trade(sheet, sectors),
    }


def _checked(given: Mapping[str, pd.DataFrame], tolerance: float) -> Tables:
    io, by_sector = (
        _Sheet(name, given[name] if name in given else packaged(name))
        for name in ("input_output", "sectors")
    )
    sectors = _sectors(io)
    arrays = _input_output(io, sectors, tolerance)
    arrays |= _coefficients(by_sector, sectors, imported=arrays["consumption"][-1] > 0)
    return Tables(tuple(sectors), BaseYear(**arrays))


@functools.lru_cache(maxsize=1)
def _brazil(tolerance: float) -> Tables:
    return _checked({}, tolerance)


def check_tables(given: Mapping[str, pd.DataFrame], tolerance: float) -> Tables:
    """Check the tables, taking Brazil's of 1983 for any that is not `given`.

    Rows and columns may miss their totals by the share `tolerance`.
    """
    return _checked(given, tolerance) if given else _brazil(tolerance)
