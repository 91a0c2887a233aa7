"""From the `case.*` settings to a case."""

from __future__ import annotations

from pathlib import Path

from esmarket.case import CASE_OPTIONS, Case
from esmarket.cli.settings.keys import Settings, is_path, within
from esmarket.io.library.template import TEMPLATE, read_template
from esmarket.io.load import load_case


def case_options(name: str) -> list[str]:
    """The options of a kind of case. A case named by its path may be of any kind."""
    if name in (*CASE_OPTIONS, TEMPLATE):
        return list(CASE_OPTIONS.get(name, ()))
    return sorted({option for options in CASE_OPTIONS.values() for option in options} - {"path"})


def load_source(settings: Settings) -> Case:
    options = {
        key: Path(value).expanduser() if is_path(f"case.{key}") else value
        for key, value in within(settings, "case").items()
        if value is not None
    }
    name = options.pop("name")
    if name == TEMPLATE:
        return read_template()
    return load_case(name if name in CASE_OPTIONS else Path(name).expanduser(), **options)
