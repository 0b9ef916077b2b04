"""Find the tables in a JSON document: records, rows, columns, or dates mapped to values."""

import json
from collections.abc import Iterator
from typing import Any

from estimation.errors import InputError
from estimation.results.files import unique_keys
from lastro.data.cells.date_cells import date_parts, is_month_name, year_of
from lastro.data.cells.words import tidy
from lastro.data.formats.grid import Grid, check_limit, rectangle, to_cell

_Rows = list[list[Any]]
_MOST_TABLES = 2_000


def json_grids(text: str, name: str) -> list[Grid]:
    """Give a grid for each table. One that is nested has its key for a sheet name."""
    check_limit(name, "cells", text.count(","))
    try:
        document = _parse(text)
        grids: list[Grid] = []
        for rows, key, titles in _tables(document, "", (), name):
            cells = rectangle(([to_cell(value) for value in row] for row in rows), name)
            grids.append(Grid(cells, key or None, titles=titles))
            if len(grids) > _MOST_TABLES:
                raise InputError(f"{name} holds over {_MOST_TABLES:,} tables. Save just one.")
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to hold a table.") from None
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON: {error}. Correct it, or save a CSV.") from None
    return grids


def _parse(text: str) -> Any:
    decoder = json.JSONDecoder(parse_int=float, object_pairs_hook=unique_keys, strict=False)
    try:
        return decoder.decode(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [decoder.decode(line) for line in text.split("\n") if line.strip()]  # JSON Lines.


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_flat(value: Any) -> bool:
    items = value.values() if isinstance(value, dict) else value
    return not _is_scalar(value) and len(value) > 0 and all(map(_is_scalar, items))


def _is_dated(value: Any) -> bool:
    return isinstance(value, dict) and 2 * sum(bool(date_parts(key)) for key in value) > len(value)


def _holds_table(value: Any) -> bool:
    if isinstance(value, dict):
        return len(value) > 1 and _is_dated(value) or any(map(_holds_table, value.values()))
    return isinstance(value, list) and (len(value) > 20 or len(value) > 1 and not _is_flat(value))


def _are_calendar_rows(items: list[Any]) -> bool:
    """Tell records keyed by months or by years, which make a series only when taken together."""
    if not items or not all(isinstance(item, dict) and _is_flat(item) for item in items):
        return False
    return sum(is_month_name(key) or bool(year_of(key)) for key in items[0]) > 1


def _tables(
    node: Any, key: str, titles: tuple[str, ...], name: str
) -> Iterator[tuple[_Rows, str, tuple[str, ...]]]:
    if isinstance(node, list):
        if node and all(map(_is_flat, node)) and all(isinstance(item, list) for item in node):
            yield node, key, titles
        elif _are_calendar_rows(node):
            yield _records(node, name), key, titles
        elif any(isinstance(item, list) or _holds_table(item) for item in node):
            for place, item in enumerate(node, 1):
                texts = (
                    [v for v in item.values() if isinstance(v, str)] if type(item) is dict else []
                )
                yield from _tables(item, f"{key} {place}".strip(), (*texts[:5], *titles), name)
        elif records := [item for item in node if isinstance(item, dict)]:
            yield _records(records, name), key, titles
    elif _is_dated(node):
        dated = [
            {"": at} | _flattened(value, "" if type(value) is dict else key or "value")
            for at, value in node.items()
        ]
        yield _records(dated, name), key, titles
    elif isinstance(node, dict):
        titles = (*_descriptions(node)[:10], *titles)
        if rows := _columns(node, name):
            yield rows, key, titles
        else:
            for inner, value in node.items():
                yield from _tables(value, inner if inner != "data" else key, titles, name)


def _descriptions(node: dict[str, Any]) -> list[str]:
    """Collect the text beside a table, which often gives its units."""
    beside = [*node.values()]
    beside += [v for x in node.values() if isinstance(x, dict) and len(x) < 20 for v in x.values()]
    return [tidy(value) for value in beside if isinstance(value, str)]


def _columns(node: dict[str, Any], name: str) -> _Rows | None:
    """Read an object whose members are columns, as pandas and R write them."""
    if isinstance(data := node.get("data"), list) and ("columns" in node or "index" in node):
        header = node.get("columns", [node.get("name") or "value"])
        index = node.get("index", [None] * len(data))
        if _is_flat(header) and _is_flat(index) and all(_is_scalar(r) or _is_flat(r) for r in data):
            body = ([row] if _is_scalar(row) else row for row in data)
            return [["", *header], *([at, *row] for at, row in zip(index, body, strict=True))]
    keyed = {key: value for key, value in node.items() if _is_dated(value) and _is_flat(value)}
    lists = {key: value for key, value in node.items() if type(value) is list and _is_flat(value)}
    if len(lists) > 1 and len({len(value) for value in lists.values()}) == 1 and not keyed:
        return [list(lists), *map(list, zip(*lists.values(), strict=True))]
    if node and all(isinstance(value, dict) and _is_flat(value) for value in node.values()):
        keyed = node
    rows: dict[str, dict[str, Any]] = {}
    for column, values in keyed.items():
        for at, value in values.items():
            rows.setdefault(at, {"": at})[column] = value
    return _records(list(rows.values()), name) if rows else None


def _flattened(value: Any, prefix: str) -> dict[str, Any]:
    if _is_scalar(value):
        return {prefix: value}
    if isinstance(value, list) and len(value) == 1:
        return _flattened(value[0], prefix)
    flat: dict[str, Any] = {}
    for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
        flat |= _flattened(item, f"{prefix} {key}" if prefix else str(key))
    return flat


def _records(records: list[dict[str, Any]], name: str) -> _Rows:
    flat = [record if _is_flat(record) else _flattened(record, "") for record in records]
    header = list(dict.fromkeys(key for record in flat for key in record))
    check_limit(name, "cells", len(header) * len(flat))
    return [header, *([record.get(key) for key in header] for record in flat)]
