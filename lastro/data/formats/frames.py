"""DataFrames, and the formats that pandas reads into one: Stata and Parquet."""

import dataclasses
import io

import pandas as pd

from estimation.errors import InputError
from lastro.data.formats.grid import Grid, check_limit, opening, rectangle, to_cell


def frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    """Lay out a DataFrame as a spreadsheet would, with its index unless that only counts rows."""
    check_limit(name, "rows", len(frame))
    check_limit(name, "cells", frame.size)
    counts_rows = isinstance(frame.index, pd.RangeIndex) and frame.index.start < 1500
    levels = [] if counts_rows else range(frame.index.nlevels)
    columns = [frame.index.get_level_values(level) for level in levels]
    rows: list = [
        [*(column.name for column in columns), *frame.columns.get_level_values(level)]
        for level in range(frame.columns.nlevels)
    ]
    columns += [frame.iloc[:, at] for at in range(frame.shape[1])]
    rows += zip(*columns, strict=True)
    return Grid(rectangle(([to_cell(value) for value in row] for row in rows), name))


def _as_typed(frame: pd.DataFrame) -> pd.DataFrame:
    """Give 1.2 for the 1.2000000477 of single precision."""
    single = [name for name, dtype in frame.dtypes.items() if dtype == "float32"]
    return frame.astype(dict.fromkeys(single, str)).astype(dict.fromkeys(single, float))


def stata_grid(content: bytes, name: str) -> Grid:
    """Read a Stata file. Its variables' labels are kept, since they often give the units."""
    with opening(name, "a Stata file"), pd.read_stata(io.BytesIO(content), iterator=True) as file:
        labels = file.variable_labels()
        frame = _as_typed(file.read())
    return dataclasses.replace(frame_grid(frame, name), glossary=labels)


def parquet_grid(content: bytes, name: str) -> Grid:
    """Read a Parquet file, if its own account of its size is within the limits."""
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"{name} is a Parquet file, which needs pyarrow. Install lastro with the extra "
            "'parquet', or run pip install pyarrow."
        ) from None
    with opening(name, "a Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        check_limit(name, "rows", about.num_rows)
        check_limit(name, "cells", about.num_rows * about.num_columns)
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        check_limit(name, "bytes", size, ", unpacked")
        return frame_grid(_as_typed(file.read(use_threads=False).to_pandas()), name)
