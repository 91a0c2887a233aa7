"""Reads the data in a MATPOWER .m file without running it. Anything but data is refused."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from esmarket.case.findings import quoted
from esmarket.errors import CaseError

_STRING = r"'(?:[^'\n]|'')*+'|\"(?:[^\"\n]|\"\")*+\""
# A quote straight after a name or a bracket is a transpose, not the start of a string.
_STRING_OR_COMMENT = re.compile(rf"((?<![\w\])}}.])(?:{_STRING}))|\.\.\.[^\n]*\n?|[%#][^\n]*")
_STRUCTURE = re.compile(rf"(?<![\w\])}}.])(?:{_STRING})|[\[\](){{}}]")
_ASSIGNMENT = re.compile(r"([A-Za-z]\w*(?:\.[A-Za-z]\w*)*)\s*=\s*(.*)", re.DOTALL)
_FUNCTION = re.compile(r"function\s+(?:\[?([\w\s,]*+)\]?\s*=)?\s*[\w.-]+\s*(?:\([^)]*\))?")
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?|[Ii]nf|NaN|nan)", re.ASCII)
_FACTOR = re.compile(rf"({_NUMBER.pattern})|sqrt\(({_NUMBER.pattern})\)", re.ASCII)
_HARMLESS = {"end", "endfunction", "define_constants", "clear", "clc"}
# What these switch on in MATPOWER is always on here.
_TOGGLE = re.compile(r"(\w+)\s*=\s*toggle_(?:reserves|dcline)\(\s*\1\s*,\s*'on'\s*\)")
# Stands for the line break of a continuation, so that line numbers stay right.
_CONTINUED = "\f"


def parse_m(text: str, label: str) -> dict[str, Any]:
    """The fields of the case: numbers and matrices as 2-D arrays, strings, and lists of strings."""
    fields: dict[str, Any] = {}
    prefix, returned = "mpc.", False
    for count, (line, statement) in enumerate(_statements(_without_comments(text), label)):
        if count == 0 and (function := _FUNCTION.fullmatch(statement)):
            outputs = re.findall(r"\w+", function[1] or "mpc")
            prefix = f"{outputs[0]}." if len(outputs) == 1 else ""
        elif statement in _HARMLESS or statement == "return" or _TOGGLE.fullmatch(statement):
            returned |= statement == "return"
        else:
            assignment = _ASSIGNMENT.fullmatch(statement)
            name = assignment[1] if assignment else ""
            value = _literal(assignment[2], name, line, label) if assignment else None
            if value is None or name in fields or f"{name}." == prefix or returned:
                raise CaseError(
                    f"{label}, line {line}: {quoted(statement.splitlines()[0])} is code, which "
                    "could change the data and is never run. Save the finished case from MATPOWER, "
                    "with savecase('plain.m', loadcase(...)), and use that file."
                )
            fields[name] = value
    if not any(name.startswith(prefix) for name in fields):
        prefix = ""
    return {name.removeprefix(prefix): x for name, x in fields.items() if name.startswith(prefix)}


def _without_comments(text: str) -> str:
    lines, depth = re.split(r"\r\n|\r|\n", text.replace(_CONTINUED, " ")), 0
    for number, line in enumerate(lines):
        marker = line.strip()
        depth += marker in ("%{", "#{")
        if depth:
            lines[number] = ""
            depth -= marker in ("%}", "#}")
    return _STRING_OR_COMMENT.sub(
        lambda found: found[1] or (_CONTINUED if found[0].startswith(".") else ""), "\n".join(lines)
    )


def _statements(code: str, label: str) -> Iterator[tuple[int, str]]:
    """Each statement with its first line. Inside brackets and strings, nothing ends one."""
    masked, depth, opened, done = [], 0, 0, 0
    for token in _STRUCTURE.finditer(code):
        if depth == 0:
            opened = token.start()
        depth += (token[0] in "[({") - (token[0] in "])}")
        if depth < 0:
            break
        if depth == 0:
            masked += [code[done:opened], "_" * (token.end() - opened)]
            done = token.end()
    if depth:
        line = 1 + _breaks(code[:opened])
        raise CaseError(f"{label}, line {line}: a bracket has no partner. Is the file cut short?")
    line, done_at = 1, 0
    for found in re.finditer(r"[^;,\s][^;,\n]*", "".join(masked) + code[done:]):
        line += _breaks(code[done_at : found.start()])
        done_at = found.start()
        yield line, code[found.start() : found.end()].strip()


def _breaks(code: str) -> int:
    return code.count("\n") + code.count(_CONTINUED)


def _literal(source: str, name: str, line: int, label: str) -> Any:
    """The value, or None if the source is not plain data."""
    if re.fullmatch(_STRING, source):
        return _unquoted(source)
    brackets = source[:1] + source[-1:]
    if brackets == "{}" or (brackets == "[]" and source[1:].lstrip()[:1] in "'\""):
        rest = re.sub(_STRING, " ", source[1:-1])
        plain = all(_NUMBER.fullmatch(word) for word in re.findall(r"[^\s,;]+", rest))
        return [_unquoted(each) for each in re.findall(_STRING, source)] if plain else None
    if brackets == "[]":
        return _matrix(source[1:-1], name, line, label)
    value = _constant("".join(source.split())) if not re.search(r"\w\s+\w", source) else None
    return None if value is None else np.array([[value]])


def _unquoted(source: str) -> str:
    return source[1:-1].replace(source[0] * 2, source[0])


def _matrix(body: str, name: str, line: int, label: str) -> np.ndarray:
    rows: list[list[float]] = []
    for text in body.split("\n"):
        for row in text.replace(",", " ").split(";"):
            values = [_constant(word) for word in row.split()]
            if None in values:
                raise CaseError(
                    f"{label}, line {line}: {quoted(row.split()[values.index(None)])} in {name} "
                    "is not a number, and code is never run."
                )
            if values and rows and len(values) != len(rows[0]) and not name.endswith("cost"):
                raise CaseError(
                    f"{label}, line {line}: this row of {name} has {len(values)} values, but its "
                    f"first has {len(rows[0])}."
                )
            if values:
                rows.append(values)  # type: ignore[arg-type]
        line += 1 + text.count(_CONTINUED)
    # Cost rows differ in length by nature; what a short one lacks is found when it is used.
    width = max(map(len, rows), default=0)
    if len(rows) * width > 10 * len(body) + 1000:
        raise CaseError(f"{label}, line {line}: the rows of {name} differ too much in length.")
    return np.array([row + [np.nan] * (width - len(row)) for row in rows]).reshape(len(rows), width)


def _constant(word: str) -> float | None:
    """A number, or a product or quotient of numbers and their roots, such as 12/sqrt(3)."""
    if _NUMBER.fullmatch(word):
        return float(word.replace("d", "e").replace("D", "e"))
    value = 1.0
    parts = re.split(r"([*/])", "*" + word)
    for operator, part in zip(parts[1::2], parts[2::2], strict=True):
        factor = _FACTOR.fullmatch(part)
        number = _constant(factor[1] or factor[2]) if factor else None
        if not factor or number is None or (factor[2] and number < 0):
            return None
        number = number**0.5 if factor[2] else number
        if operator == "/" and number == 0:
            return None
        value = value * number if operator == "*" else value / number
    return value
