"""Reads and writes a case folder."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
import yaml

from esmarket.case.case import Case, check
from esmarket.case.findings import Findings, Origin
from esmarket.case.schema import TABLE_NAMES
from esmarket.errors import CaseError


def read_case(path: str | Path, **options: object) -> Case:
    folder, findings, tables = Path(path), Findings(), {}
    if not (folder / "buses.csv").is_file():
        raise CaseError(f"{folder} is not a case folder: it has no buses.csv.")
    for name in TABLE_NAMES:
        if (file := folder / f"{name}.csv").is_file():
            tables[name] = pd.read_csv(file, dtype=object, keep_default_na=False)
            findings.origins[name] = Origin(file.name, range(2, len(tables[name]) + 2))
    described = folder / "case.yaml"
    about = yaml.safe_load(described.read_bytes()) if described.is_file() else {}
    return check(Case(**tables, name=about.get("name", folder.name), about=about), findings)
