"""The setting `case.columns`, which says what the headers of an hourly file mean."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Mapping

from esmarket.errors import SettingError

Pairs = tuple[tuple[str, str], ...]

_WORD = r"""\s*+("(?:[^"\\]|\\.)*+"|'(?:[^']|'')*+'|(?:[^\\,:'"{}]|\\.)(?:[^\\,:{}]|\\.)*+)\s*+"""
_PAIR = re.compile(rf"{_WORD}:{_WORD}(?:,|$)")
_EXAMPLE = {"Zone A (MW)": "area_1", "Zone B (MW)": "area_2"}


def read_pairs(setting: object) -> Pairs:
    """From a mapping, or from its text as Python, YAML, JSON or Hydra would write it."""
    if setting is None:
        return ()
    pairs = _parsed(setting) if isinstance(setting, str) else None
    if isinstance(setting, Mapping):
        pairs = [(key, "ignore" if value is None else value) for key, value in setting.items()]
    if pairs is None or not all(isinstance(x, str | int) for pair in pairs for x in pair):
        raise SettingError(
            f"case.columns must give each header and its meaning, as in {as_typed(_EXAMPLE)}; "
            f"got {setting!r}."
        )
    return tuple((str(key).strip(), str(value).strip()) for key, value in pairs)


def _parsed(text: str) -> list[tuple[str, str]] | None:
    inner = re.fullmatch(r"""(["']?)\{(.*)\}\1|(.*)""", text.strip(), re.DOTALL)
    assert inner is not None
    rest, pairs = (inner[2] or inner[3] or "").strip(), []
    while rest:
        if not (found := _PAIR.match(rest)):
            return None
        pairs.append((_unquoted(found[1]), _unquoted(found[2])))
        rest = rest[found.end() :]
    return pairs


def _unquoted(word: str) -> str:
    if word[0] == "'":
        return word[1:-1].replace("''", "'")
    inner = word[1:-1] if word[0] == '"' else word
    return re.sub(r"\\(.)", lambda x: {"n": "\n", "t": "\t"}.get(x[1], x[1]), inner)


def as_typed(meanings: Mapping[str, str]) -> str:
    """The setting as a shell takes it. Its braces also hold a YAML mapping and a Python dict."""
    words = "".join([*meanings, *meanings.values()])
    if words.isprintable() and set(words).isdisjoint("'\"\\$`!"):
        return f'case.columns="{dict(meanings)}"'
    return f"case.columns={shlex.quote(json.dumps(meanings, ensure_ascii=False))}"
