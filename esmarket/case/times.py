"""Reads dates and times."""

from __future__ import annotations

import pandas as pd

from esmarket.case.findings import Findings, quoted


def dates(table: str, raw: pd.Series, findings: Findings) -> list[str]:
    stamps = pd.to_datetime(raw, format="ISO8601", errors="coerce")
    findings.refuse_rows(table, stamps.isna(), lambda i: f"{quoted(raw.iloc[i])} is not a date.")
    return stamps.dt.strftime("%Y-%m-%d").fillna("").tolist()
