"""Text files: find the encoding and the separator."""

import codecs
import contextlib
import csv
import itertools
import re
from collections.abc import Iterator

from estimation.errors import InputError
from lastro.data.cells.date_cells import date_parts
from lastro.data.cells.numerals import Cell, is_number
from lastro.data.formats.grid import Grid, check_limit, rectangle, unsupported

_SEPARATORS = "\t;|,"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_END = "\x00"  # A last line of ours. If it does not come back, a quote has swallowed it.
_LEGACY = bytes(range(256)).decode("cp1252", errors="replace")
_SAMPLE_CHARACTERS = 2**18
# A code page is taken only if it spells words that a monthly table in its language would have.
_CODE_PAGES = {
    "cp932": r"\d月|年月|前年|指数",
    "gb18030": r"\d月|月份|上年|指数",
    "cp949": r"\d월|전년|지수",
    "cp950": r"\d月|指數",
    "cp1251": r"янв|фев|месяц|индекс|дата|січ|індекс|януари",
    "cp1253": r"ιαν|φεβ|δείκτ|μήνας",
    "cp1254": r"şub|ağu|mayıs|kasım|yıl|değiş",
    "cp1250": r"styczeń|paź|miesiąc|wskaźnik|říj|květ|měsíc|siječ",
}


def decode(content: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16 with or without its mark, or a code page; by default Windows-1252."""
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8-sig", errors="replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = _from_code_page(content)
    if len(re.findall(r"[\x00-\x08\x0e-\x1a]", text[:2000])) > 20:
        raise unsupported(name, "not a text file or a workbook")
    return text.replace("\ufeff", "").replace("\x00", "\ufffd").rstrip("\x1a")


def _from_code_page(content: bytes) -> str:
    for page, words in _CODE_PAGES.items():
        if re.search(words, content[: 2**14].decode(page, errors="replace").lower()):
            return content.decode(page, errors="replace")
    # Byte by byte, so that one stray byte does not garble a file that is otherwise UTF-8.
    text = content.decode("utf-8", errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda stray: _LEGACY[ord(stray[0]) - 0xDC00], text)


def delimited_grid(text: str, name: str) -> Grid:
    """Split text into cells, by the separator that yields most dates and numbers."""
    check_limit(name, "rows", max(text.count("\n"), text.count("\r")))
    text = _unwrapped(text)
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text[:9], flags=re.IGNORECASE):
        separator = declared[1] if declared[1] in _SEPARATORS else " "
    else:
        separator = _separator(text[:_SAMPLE_CHARACTERS])
    if separator != " ":
        check_limit(name, "cells", text.count(separator))
    return Grid(rectangle(_checked_rows(text, separator, name), name), separator=separator)


def _unwrapped(text: str) -> str:
    """Undo what a spreadsheet adds: ="..." around cells, or quotes or ;; around whole lines."""
    lines = [line for line in text[:4096].splitlines()[:-1] if line]
    if len(lines) > 2 and all(re.fullmatch(r'"(?:[^"]|"")*"', line) for line in lines):
        return re.sub(r'"("?)', r"\1", re.sub(r'(?m)^"|"(?=\r|$)', "", text))
    if len(lines) > 2 and all(re.fullmatch(r"[^;]*;+", line) for line in lines):
        return re.sub(r"(?m)(?<!;);++(?=\r|$)", "", text)
    return re.sub(r'(?<![^,;\t\r\n])=(?="[^"\r\n]*")', "", text) if '="' in text[:4096] else text


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    lines: Iterator[str] = (match[0] for match in re.finditer(r"[^\r\n]*(?:\r{0,2}\n|\r|\Z)", text))
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _checked_rows(text: str, separator: str, name: str) -> Iterator[list[Cell]]:
    shared: dict[str, str] = {}  # A long file repeats its labels: keep one copy of each.
    done = 0
    with contextlib.suppress(csv.Error):
        for row in _rows(f"{text}\n{_END}", separator):
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                break
            if len(shared) > 50_000:
                shared.clear()
            done += 1
            cells = [*map(str.strip, row)]
            yield [*map(shared.setdefault, cells, cells)]
    raise InputError(
        f"{name}: row {done + 1} has a quote that is never closed, or a cell of over "
        f"{csv.field_size_limit():,} characters. Correct that row."
    )


def _separator(sample: str) -> str:
    scores = {separator: _score(sample, separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    # Commas also occur inside dates and numbers, so another separator that works is the real one.
    rival = max(_SEPARATORS[:-1], key=scores.__getitem__)
    if 2 * scores[rival][0] > scores[best][0]:
        best = rival
    return " " if _score(sample, " ")[0] > 2 * scores[best][0] and scores[best][0] < 2 else best


def _score(sample: str, separator: str) -> tuple[int, int, int]:
    """Count the rows that split into dates and numbers, such cells, and rows that split."""
    if separator not in sample:
        return 0, 0, 0
    try:
        rows = list(itertools.islice(filter(None, _rows(sample, separator)), 150))
    except csv.Error:
        return 0, 0, 0
    filled = ([cell.strip() for cell in row if cell] for row in rows if len(row) > 1)
    typed = [sum(is_number(c) or bool(date_parts(c)) for c in row[:24]) for row in filled]
    return sum(found > 1 for found in typed), sum(typed), len(typed)
