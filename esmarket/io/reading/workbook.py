"""Reads the cells of an .xlsx workbook. Formulas give their saved values, and are never run."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from esmarket.case import limits
from esmarket.case.parsing import cells
from esmarket.errors import CaseError
from esmarket.io.reading.sheets import Row

SUFFIXES = (".xlsx", ".xlsm")


def read_workbook(
    path: Path, wanted: Callable[[str], bool] = lambda title: True
) -> dict[str, list[Row]]:
    """The rows of each sheet, by title. Sheets that are not wanted are left empty."""
    import openpyxl

    data = limits.read_bytes(path)
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.require_at_most(path.name, unpacked, limits.MAX_FILE_BYTES, "bytes when unpacked")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(
                    io.BytesIO(data), read_only=True, data_only=saved, keep_links=False
                )
                for saved in (True, False)
            )
            return {
                sheet.title: _rows(
                    sheet, formulas[sheet.title], f"{path.name}, sheet {sheet.title}"
                )
                if wanted(sheet.title)
                else []
                for sheet in values.worksheets
            }
    except CaseError:
        raise
    except Exception as error:  # A damaged workbook makes openpyxl raise errors of any kind.
        raise CaseError(f"{path.name} cannot be read as an .xlsx workbook: {error}") from error


def _rows(sheet: Any, formulas: Any, label: str) -> list[Row]:
    # Some programs record a wrong size for the sheet, which would cut it short.
    sheet.reset_dimensions()
    rows: list[Row] = []
    valueless, count = set(), 0
    for number, row in enumerate(sheet.iter_rows(), start=1):
        count += len(row)
        limits.require_at_most(label, count, limits.MAX_CELLS, "cells")
        limits.require_at_most(label, number, 2 * limits.MAX_ROWS, "rows")
        valueless |= {x.coordinate for x in row if _may_be_unsaved_formula(x)}
        values = [_shown(cell) for cell in row]
        if any(map(cells.text, values)):
            rows.append((number, values))
    if valueless:
        _refuse_unsaved_formulas(formulas, valueless, label)
    margin = min(
        (next(i for i, x in enumerate(row) if cells.text(x)) for _, row in rows), default=0
    )
    return [(number, row[margin:]) for number, row in rows]


def _may_be_unsaved_formula(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")


def _refuse_unsaved_formulas(formulas: Any, valueless: set[str], label: str) -> None:
    formulas.reset_dimensions()
    for row in formulas.iter_rows():
        for cell in row:
            if cell.data_type == "f" and cell.coordinate in valueless:
                raise CaseError(
                    f"{label}, cell {cell.coordinate}: its formula has no saved value. Open the "
                    "workbook in a spreadsheet program and save it."
                )


def _shown(cell: Any) -> object:
    """The value; but the number 7 that is shown as 007 is the id 007."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return "" if cell.value is None else cell.value
