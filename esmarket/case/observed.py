"""The prices that a real market recorded, on the hours of a case and under its names."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from esmarket.case.findings import Findings, quoted, some, suggestion
from esmarket.case.parsing.hours import read_hours
from esmarket.case.parsing.layout import Layout, lay_out
from esmarket.case.parsing.stamps import TABLE, Unreadable, refusal
from esmarket.case.parsing.zones import as_times
from esmarket.case.profiles import column_of
from esmarket.case.schema import OBSERVED

_KIND_FIRST = re.compile(r"(bus|node|area|zone)[ _:]+(.+)", re.IGNORECASE)
_UNIT_LAST = re.compile(r"\s*[(\[][^()\[\]]*/\s*MWh[)\]]$", re.IGNORECASE)


def observed_prices(
    frame: pd.DataFrame | None, buses: pd.DataFrame, hours: pd.Index, findings: Findings
) -> pd.DataFrame:
    """One row for each of the case's `hours`, with NaN wherever nothing was recorded."""
    if frame is None or (isinstance(frame, pd.DataFrame) and not len(frame)):
        return pd.DataFrame()
    if findings.unreadable & {"buses", TABLE}:
        return pd.DataFrame()
    # The readers of hourly data know one table, so this one takes its place for a while.
    own = Findings(findings.reading, {TABLE: findings.origin(OBSERVED)})
    try:
        if not isinstance(frame, pd.DataFrame):
            raise refusal(own, f"must be a DataFrame, not {type(frame).__name__}.")
        layout = lay_out(frame, own)
        places = _places(layout, buses, own)
        layout = replace(layout, series={name: layout.series[name] for name in places})
        prices, _ = read_hours(layout, places, own, gaps=True)
        return _on_hours(prices.rename(columns=places), hours, own, findings)
    except Unreadable:
        return pd.DataFrame()
    finally:
        findings.problems += own.problems
        findings.notices += [re.sub(f"^{TABLE}:", f"{OBSERVED}:", each) for each in own.notices]


def place_of(column: str, buses: pd.DataFrame) -> tuple[str, np.ndarray]:
    """Whether a column of a checked case is a `bus` or an `area`, and its buses' positions."""
    ids = {"bus": buses.index.to_numpy(), "area": buses["area"].to_numpy()}
    readings = [*((kind, column) for kind in ids), column.partition(" ")[::2]]
    found = ((kind, np.flatnonzero(ids[kind] == name)) for kind, name in readings)
    return next(each for each in found if len(each[1]))


def _places(layout: Layout, buses: pd.DataFrame, findings: Findings) -> dict[str, str]:
    """The bus or area of each series that names one."""
    known = {"bus": set(buses.index), "area": set(buses["area"]) - {""}}
    headers = {name: name for name in layout.series if name not in layout.times.names}
    headers |= {name: label for label, name in layout.labels.items()}
    places: dict[str, str] = {}
    unknown = []
    for name, header in headers.items():
        if (place := _place(header, known, findings)) is None:
            unknown.append(header)
        elif place in places.values():
            raise refusal(findings, f"has more than one column for {quoted(place)}.")
        else:
            places[name] = place
    names = sorted(known["area"]) + buses.index[:20_000].tolist()
    hint = suggestion(unknown[0], names, cutoff=0.7) if unknown else ""
    if not places:
        found = f"It has {some(map(quoted, unknown))}" if unknown else "It has only times"
        raise refusal(findings, f"needs a column named after a bus or an area. {found}.{hint}")
    if unknown:
        findings.notices.append(
            f"{OBSERVED}: left out, as no bus or area has that name: "
            f"{some(map(quoted, unknown))}.{hint}"
        )
    return places


def _place(header: str, known: dict[str, set[str]], findings: Findings) -> str | None:
    """The id, with `bus` or `area` before it only where it is both."""
    bare = _UNIT_LAST.sub("", header)
    readings = [(header, tuple(known)), (bare, tuple(known))]
    if said := _KIND_FIRST.fullmatch(bare):
        readings.append((said[2], ("bus" if said[1].lower() in ("bus", "node") else "area",)))
    for name, kinds in readings:
        exact = [(kind, name) for kind in kinds if name in known[kind]]
        found = exact or [
            (kind, each) for kind in kinds for each in column_of([name], known[kind]).values()
        ]
        if len(found) > 1:
            findings.notices.append(
                f"{OBSERVED}: {quoted(header)} is read as the bus. For the area of that name, "
                f"write {quoted(f'area {name}')}."
            )
        if found:
            kind, name = found[0]
            return f"{kind} {name}" if all(name in ids for ids in known.values()) else name
    return None


def _on_hours(prices: pd.DataFrame, hours: pd.Index, own: Findings, case: Findings) -> pd.DataFrame:
    """If both tables say how far their clocks are from UTC, their hours meet there."""
    times, wanted = prices.index, hours
    if own.utc_offsets is not None and case.utc_offsets is not None:
        own.notices[:] = [each for each in own.notices if "midnight to midnight" not in each]
        times, wanted = _in_utc(times, own.utc_offsets), _in_utc(hours, case.utc_offsets)
    if outside := int((~times.isin(wanted) & prices.notna().any(axis="columns")).sum()):
        own.notices.append(
            f"{OBSERVED}: {outside:,} of its hours are not in the profiles, and are left out. It "
            f"runs from {prices.index[0]:%Y-%m-%d %H:%M} to {prices.index[-1]:%Y-%m-%d %H:%M}."
        )
    prices = prices.set_axis(times).reindex(wanted).set_axis(hours)
    if gaps := [f"{name} ({count:,} h)" for name, count in prices.isna().sum().items() if count]:
        own.notices.append(f"{OBSERVED}: hours without a price are not compared: {some(gaps)}.")
    return prices


def _in_utc(times: pd.Index, offsets: pd.Series) -> pd.Index:
    by_hour = offsets.groupby(as_times(offsets.index.to_numpy()).floor("h")).first()
    return times - pd.to_timedelta(by_hour[times].to_numpy(), unit="min")
