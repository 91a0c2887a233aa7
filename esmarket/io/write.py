"""Writes a case as a folder, in the format that it has."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from esmarket.case.case import Case
from esmarket.case.schema import OBSERVED, SCHEMAS, Table
from esmarket.errors import CaseError


def write_case(case: Case, folder: str | Path) -> Path:
    """Write a new folder, whole or not at all. One that holds anything is never overwritten."""
    case = case.checked()
    with staged(Path(folder)) as draft:
        draft.mkdir()
        for name, table in SCHEMAS[case.format].items():
            if table.required or len(getattr(case, name)):
                _write_csv(_without_defaults(table, getattr(case, name)), draft / f"{name}.csv")
        _write_csv(case.profiles.reset_index(), draft / "profiles.csv")
        if len(case.observed_prices):
            _write_csv(case.observed_prices.reset_index(), draft / f"{OBSERVED}.csv")
        about = {"format": case.format, "name": case.name} | case.about | {"name": case.name}
        try:
            text = yaml.safe_dump(about, sort_keys=False, allow_unicode=True, width=100)
        except yaml.YAMLError as error:
            raise CaseError("about may hold only text, numbers, lists and dicts.") from error
        (draft / "case.yaml").write_text(text, encoding="utf-8", newline="\n")
    return Path(folder)


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Yield a path beside `target`, which takes its place only if the block succeeds."""
    final = target.expanduser().resolve()
    draft = final.parent / f".{uuid.uuid4().hex[:12]}.partial{final.suffix}"
    try:
        _require_free(final, target)
        final.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        _require_free(final, target)
        if final.is_dir() and draft.is_dir():
            # An empty folder may be someone's working folder, so it is filled, not replaced.
            # The buses go last: without them it does not open as a case.
            for file in sorted(draft.iterdir(), key=lambda file: file.stem == "buses"):
                os.rename(file, final / file.name)
        else:
            os.rename(draft, final)
    except OSError as error:
        raise CaseError(f"{target} cannot be written: {error.strerror or error}.") from error
    finally:
        if os.path.isdir(draft):
            shutil.rmtree(draft, ignore_errors=True)
        elif os.path.exists(draft):
            draft.unlink()


def _require_free(path: Path, shown: Path) -> None:
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise CaseError(f"{shown} already exists and is not overwritten. Choose a new name.")


def _without_defaults(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.reset_index() if table.key else frame.copy()
    for column in table.columns:
        # With `candidate`, no table has one column, whose separator could not be told.
        if column.required or column.name == "candidate":
            continue
        values = frame[column.name]
        if (values.isna() | (values == column.default)).all():
            del frame[column.name]
        elif column.type == "number" and not column.may_be_infinite:
            frame[column.name] = values.mask(np.isinf(values))
    return frame


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    frame.to_csv(
        path,
        index=False,
        encoding="utf-8",
        lineterminator="\r\n" if _holds_carriage_return(frame) else "\n",
        date_format="%Y-%m-%d %H:%M",
        float_format=lambda x: repr(float(x) + 0.0).removesuffix(".0"),
    )


def _holds_carriage_return(frame: pd.DataFrame) -> bool:
    """The CSV writer quotes a carriage return only where it also ends lines."""
    texts = (frame[name].astype(str) for name in frame if frame[name].dtype.kind == "O")
    return any(text.str.contains("\r").any() for text in texts)
