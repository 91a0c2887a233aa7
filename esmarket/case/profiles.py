"""Brings the profiles to whole days of 24 hours."""

from __future__ import annotations

import pandas as pd

from esmarket.case.findings import Findings
from esmarket.case.normalise import read_numbers


def hourly_profiles(frame: pd.DataFrame, used: set[str], findings: Findings) -> pd.DataFrame:
    if not len(frame):
        return pd.DataFrame(index=pd.date_range("2030-01-01", periods=24, freq="h", name="time"))
    if "time" in frame:
        frame = frame.set_index("time")
    index = pd.DatetimeIndex(pd.to_datetime(frame.index), name="time").as_unit("us")
    values = {name: read_numbers("profiles", name, frame[name], findings)[0] for name in frame}
    if index.has_duplicates or (index.normalize().value_counts() != 24).any():
        findings.refuse("profiles", "each day must have 24 hours.")
    return pd.DataFrame(values, index=index).sort_index()
