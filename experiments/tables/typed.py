"""The rows of workbooks and frames, whose cells have types."""

from __future__ import annotations

import datetime as dt
import io
import math
import numbers
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from experiments.tables.header import SAMPLE_ROWS, Cell, Row, find_header
from statemodel.errors import InputError, quoted

MAX_UNPACKED = 1_000_000_000


def cell_of(value: Any) -> Cell:
    """Dates become ISO text and spans become seconds. Floats stay floats, so that none is ambiguous."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return cell_of(pd.Series([value]).iloc[0])
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Number) and not isinstance(value, complex):
        number = float(value)  # type: ignore[arg-type]
        return "" if math.isnan(number) else number
    if isinstance(value, dt.timedelta):
        return f"{value.total_seconds():.6f} seconds"
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return str(value).strip()


def workbook_rows(data: bytes, source: str, expected: Collection[str]) -> tuple[list[Row], str]:
    """The rows of the sheet that best holds the expected names, and the source with that sheet's name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED:
                raise InputError(f"{source}: the workbook unpacks to over 1 GB. Save the sheet as CSV.")
        with warnings.catch_warnings():
            # They are about styles and extensions, which do not touch the values.
            warnings.simplefilter("ignore")
            return _best_sheet(data, source, expected)
    except InputError:
        raise
    except Exception as error:
        # A damaged workbook can raise nearly anything, from zipfile, the XML parser or openpyxl.
        raise InputError(
            f"{source}: cannot be read as an xlsx workbook ({quoted(error)}). Save it again as xlsx or CSV."
        ) from None


def _best_sheet(data: bytes, source: str, expected: Collection[str]) -> tuple[list[Row], str]:
    from openpyxl import load_workbook

    def merit(sheet: Any) -> tuple[int, bool, bool]:
        sample = list(islice(_rows(sheet), SAMPLE_ROWS))
        header = find_header(sample, expected)
        return header.hits if header else -1, len(sample) > 1, sheet is book.active

    book = load_workbook(io.BytesIO(data), read_only=True)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"] or book.worksheets
    sheet = max(sheets, key=merit)
    rows = list(_rows(sheet))
    if any(isinstance(cell, str) and cell.startswith("=") for _, cells in rows for cell in cells):
        rows = _with_results(
            rows, load_workbook(io.BytesIO(data), read_only=True, data_only=True)[sheet.title]
        )
    return rows, f"{source}, sheet {quoted(sheet.title)}" if len(sheets) > 1 else source


def _rows(sheet: Any) -> Iterator[Row]:
    # Some programs record a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [cell_of(getattr(value, "text", value)) for value in values]
        if any(cell != "" for cell in cells):
            yield number, cells


def _with_results(rows: list[Row], sheet: Any) -> list[Row]:
    """Formulas give way to their saved results. One that was never worked out stays, and is no blank."""
    written = dict(rows)
    sheet.reset_dimensions()
    return [
        (
            number,
            [
                formula if cell.value is None and cell.data_type == "n" else cell_of(cell.value)
                for formula, cell in zip(written[number], cells, strict=False)
            ],
        )
        for number, cells in enumerate(sheet.iter_rows(), 1)
        if number in written
    ]
