"""Reading the `key=value` words of a command line, in Hydra's grammar.

Paths and ids are taken as typed: the grammar would split `a,b` and read `1.10` as 1.1.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, QuotedString
from hydra.errors import HydraException

from esmarket.cli.settings.interpolation import escaped
from esmarket.cli.settings.keys import COLUMNS, Settings, as_choice, flatten, is_id_list, is_path
from esmarket.errors import SettingError

MAX_JOBS = 1000
DELETED = ...  # the value of a key that is typed as ~key
_DELETION = re.compile(r"~(?P<key>[A-Za-z_][\w.-]*)(=.*)?", re.DOTALL)
_WORD = re.compile(r"\+{0,2}(?P<key>[A-Za-z_][\w./-]*)=(?P<value>.*)", re.DOTALL)
_ID = re.compile(r"""\s*('[^']*'|"[^"]*"|[^,]+)\s*(?:,|$)""")


def is_setting(word: str) -> bool:
    return _WORD.fullmatch(word) is not None


def is_for_hydra(word: str) -> bool:
    """Whether a word sets up Hydra itself, such as `hydra/launcher=joblib`."""
    return word.lstrip("+~").startswith(("hydra.", "hydra/"))


def read_words(words: Sequence[str], *, multirun: bool = False) -> list[Settings]:
    """The typed settings of each study: one, or under `--multirun` one for each combination."""
    values: dict[str, list[Any]] = {}
    for word in words:
        match = _WORD.fullmatch(word) or _DELETION.fullmatch(word)
        if match is None:
            raise SettingError(
                f"Cannot read {word!r}: a setting is written key=value. "
                "Put quotes around one that holds a space."
            )
        key = as_choice(match["key"])
        values.pop(key, None)
        values[key] = [DELETED] if word.startswith("~") else _values(key, match["value"], multirun)
    if math.prod(map(len, values.values())) > MAX_JOBS:
        raise SettingError(f"--multirun is limited to {MAX_JOBS:,} jobs.")
    combinations = itertools.product(*values.values())
    studies = (flatten(dict(zip(values, each, strict=True))) for each in combinations)
    return [{as_choice(key): value for key, value in each.items()} for each in studies]


def _values(key: str, text: str, multirun: bool) -> list[Any]:
    if is_path(key) or key in ("experiment", "case", "cluster"):
        several = multirun and key not in ("output_dir", "cluster") and not _exists(_unquoted(text))
        parts = _split(text) if several else [_unquoted(text)]
        if not parts or not all(parts):
            raise SettingError(f"{key} needs a value.")
        return [None if part == "null" else _as_text(key, part) for part in parts]
    if key == "projects" and text not in ("true", "false") and _exists(_unquoted(text)):
        return [escaped(_unquoted(text))]
    if key == COLUMNS or key.startswith(f"{COLUMNS}."):
        return [None if text == "null" else _unquoted(text)]
    if is_id_list(key):
        return _id_lists(key, text.strip(), multirun)
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
        values = _swept(override) if override.is_sweep_override() else [override.value()]
    except (HydraException, RecursionError):
        raise SettingError(
            f"Cannot read the value in {key}={text}. A list is written [1,2,3]; "
            f"text with punctuation goes in quotes, as in \"{key}='a (b)'\"."
        ) from None
    if override.is_sweep_override() and not multirun:
        raise SettingError(
            f"{key}={text} has several values. Write {key}=[{','.join(map(str, values[:9]))}] to "
            "sweep them in one study, or add --multirun for one study each. Decimals take a point."
        )
    return values


def _as_text(key: str, text: str) -> str:
    """A path that exists is meant as it stands, whatever its name holds."""
    head = re.match(r".*\$\{[^/\\]*", text)  # up to the end of the last name with a ${
    return escaped(text) if is_path(key) and head and _exists(head[0]) else text


def _swept(override: Override) -> list[Any]:
    values = itertools.islice(override.sweep_iterator(), MAX_JOBS + 1)
    return [_plain(value) for value in values]


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return value.text if isinstance(value, QuotedString) else value


def _id_lists(key: str, text: str, multirun: bool) -> list[Any]:
    if text == "null":
        return [None]
    lists = re.split(r"(?<=\])\s*,\s*(?=\[)", text)
    if (len(lists) > 1 and not multirun) or text.startswith("[[") or text[-1:] in ("", ","):
        raise SettingError(f"{key} is one list of ids, such as [B1,B2], and is never swept.")
    if text.startswith("[") != text.endswith("]"):
        raise SettingError(f"{key}={text} lacks a bracket. Write the list with no spaces.")
    return [_split(escaped(each[1:-1] if text[0] == "[" else each).strip()) for each in lists]


def _split(text: str) -> list[str]:
    return [_unquoted(part.strip()) for part in _ID.findall(text)]


def _unquoted(text: str) -> str:
    quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1] if quoted and text[0] not in text[1:-1] else text


def _exists(text: str) -> bool:
    try:
        return Path(text).expanduser().exists()
    except (OSError, RuntimeError):
        return False
