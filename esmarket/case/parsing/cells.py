"""Turns cells, as people type them, into text, numbers and flags."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_LOOKALIKES = str.maketrans("０１２３４５６７８９．，－−", "0123456789.,--")
_CURRENCY = re.compile(r"(?:^|(?<=^-))[$€£]\s?(?=[-\d.])|(?<=\d)\s?[$€£]$")
_NO_NUMBER = {"", "na", "n/a", "nan", "null", "none", "-", "–", "—"}
_INFINITE = re.compile(r"([+-]?)(inf|infinity|∞|unlimited)")
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "1,0", "x", "on"), 1.0),
    **dict.fromkeys(("wahr", "ja", "vrai", "oui", "verdadero", "sí", "si", "vero"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "0,0", "off"), 0.0),
    **dict.fromkeys(("falsch", "nein", "faux", "non", "falso"), 0.0),
}


@dataclass(frozen=True)
class Notation:
    """A table's decimal mark, if known, and whether it is known to group thousands."""

    decimal: str | None = "."
    grouped: bool = False


def _pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?(?=[{point}]?\d){whole}([{point}]\d*)?(e[+-]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_OTHER_MARK = {".": ",", ",": "."}
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(e[+-]?\d+)?")
_CONTROL = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")


def text(cell: object) -> str:
    """A cell as trimmed text. The number 7.0 is the id 7, as a spreadsheet shows it."""
    if isinstance(cell, str):
        if not cell.isprintable():
            cell = _CONTROL.sub("", cell).replace("\r\n", "\n").replace("\r", "\n")
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        return cell.strip()
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


def texts(cells: pd.Series | pd.Index) -> list[str]:
    return [text(cell) for cell in cells.tolist()]


def header(cell: object) -> str:
    """`P Max (MW)` and `p_max_mw` are one header."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text(cell)).casefold())


def number(cell: object, notation: Notation) -> float | None:
    """NaN for an empty cell; None if it is no number, or could be either of two."""
    if isinstance(cell, bool | np.bool_):
        return None
    if isinstance(cell, float | np.integer | np.floating):
        return float(cell)
    spelled = _spelled(cell)
    either = _TWO_READINGS.fullmatch(spelled)
    if either and either[1] != notation.decimal and not notation.grouped:
        return None
    for mark in notation.decimal or ".,":
        if _NUMBER[mark].fullmatch(spelled):
            return float(spelled.translate(_TO_PYTHON[mark]))
    if infinite := _INFINITE.fullmatch(spelled):
        return float(infinite[1] + "inf")
    return np.nan if spelled in _NO_NUMBER else None


def _spelled(cell: object) -> str:
    spelled = text(cell).lower()
    spelled = _CURRENCY.sub("", spelled, count=1)
    return spelled if spelled.isascii() else re.sub(r"\s", " ", spelled).translate(_LOOKALIKES)


def numbers(cells: pd.Series, notation: Notation) -> tuple[np.ndarray, np.ndarray]:
    """The values, and which cells could not be read."""
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(float, na_value=np.nan, copy=True), np.zeros(len(cells), bool)
    listed = cells.tolist()
    if notation.decimal == "." and _plain(listed):
        try:
            return np.array(listed, dtype=float), np.zeros(len(cells), bool)
        except ValueError:
            pass
    read = [number(cell, notation) for cell in listed]
    return np.array(read, dtype=float), np.array([x is None for x in read], dtype=bool)


def _plain(listed: list[object]) -> bool:
    """Whether Python's own, much faster, reading of numbers is safe."""
    try:
        return re.search(r"[^0-9.eE+-]", "".join(listed)) is None  # type: ignore[arg-type]
    except TypeError:
        return False


def why_not_a_number(cell: object, notation: Notation) -> str:
    with_point, with_comma = (number(cell, Notation(mark, grouped=True)) for mark in ".,")
    if with_point is not None and with_comma is not None:
        return (
            f"is ambiguous. Set case.decimal=point if it is {with_point:g}, or case.decimal=comma "
            f"if it is {with_comma:g}; or write it as the table's other numbers are written."
        )
    if with_point is not None or with_comma is not None:
        mark = "point" if notation.decimal == "." else "comma"
        return f"does not fit the decimal {mark} of the table's other numbers."
    return "is not a number."


def notation_of(cells: Iterable[object], setting: str | None, comma_separated: bool) -> Notation:
    """What the table's own numbers show. The setting settles what they leave open."""
    marked = [cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)]
    asked = {"point": ".", "comma": ",", None: None}[setting]
    if comma_separated and not any("," in cell for cell in marked):
        return Notation(".")
    votes, grouping = {".": 0, ",": 0}, set()
    for spelled in map(_spelled, set(marked)):
        fitting = [mark for mark in votes if _NUMBER[mark].fullmatch(spelled)]
        if len(fitting) == 1:
            votes[fitting[0]] += 1
            if _OTHER_MARK[fitting[0]] in spelled:
                grouping.add(fitting[0])
    decimal = max(votes, key=votes.__getitem__) if any(votes.values()) else asked
    return Notation(decimal, decimal is not None and (decimal == asked or decimal in grouping))


def flags(cells: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """1, 0, or NaN for an empty cell; and which cells could not be read."""
    words = [word.lower() for word in texts(cells)]
    values = np.array([_FLAGS.get(word, np.nan) for word in words], dtype=float)
    return values, np.isnan(values) & np.array([word != "" for word in words], dtype=bool)


def inferred(cells: pd.Series, notation: Notation) -> np.ndarray | list[str]:
    """A file's column that the schema does not know: numbers or flags if all are, else text."""
    words = texts(cells)
    if words and {word.lower() for word in words} <= {"true", "false"}:
        return flags(cells)[0] == 1
    values, unread = numbers(cells, notation)
    looks_like_id = any(re.match(r"0\d|\d{16}", word) for word in words)
    words_lost = any(word for word, x in zip(words, values, strict=True) if np.isnan(x))
    if unread.any() or looks_like_id or words_lost or not any(words):
        return words
    whole = all(re.fullmatch(r"-?\d{1,15}", word) for word in words)
    return values.astype(np.int64) if whole else values
