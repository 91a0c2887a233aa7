"""The cases that ship with the package."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd
import yaml

from esmarket.case.case import Case
from esmarket.io.reading.tables import read_case
from esmarket.paths import bundled

# The folder of such a case holds only the tables that differ from its base, and further profiles.
BASES = {"rts_gmlc_reserves": "rts_gmlc", "caiso_projects": "caiso"}


def read_embedded(name: str) -> Case:
    folder = bundled("data") / name
    if name not in BASES:
        return read_case(folder)
    base = read_embedded(BASES[name])
    tables = {file.stem: pd.read_csv(file, dtype=str) for file in folder.glob("*.csv")}
    if "profiles" in tables:
        further = tables["profiles"].set_index("time").astype(float)
        tables["profiles"] = base.profiles.join(further.set_axis(pd.to_datetime(further.index)))
    about = yaml.safe_load((folder / "case.yaml").read_text(encoding="utf-8"))
    inherited = base.about["sources"]
    about["sources"] = inherited + [each for each in about["sources"] if each not in inherited]
    return replace(base, **tables, name=name, about=about).checked()
