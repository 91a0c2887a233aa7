"""A case as plain rows, which the reference solver reads directly and the product as a folder."""

import tempfile
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from esmarket.case import read_case

CASES = Path(__file__).parents[1] / "cases"
FIRST_DAY = "2030-06-01"
LINE_COLUMNS = ["line", "from_bus", "to_bus", "x_pu"]


@dataclass
class Tables:
    """Each table is a list of rows, and a row leaves out the cells that are empty."""

    buses: list = field(default_factory=list)
    lines: list = field(default_factory=list)
    generators: list = field(default_factory=list)
    loads: list = field(default_factory=list)
    resources: list = field(default_factory=list)
    cost_segments: list = field(default_factory=list)
    interfaces: list = field(default_factory=list)
    interface_lines: list = field(default_factory=list)
    links: list = field(default_factory=list)
    storage: list = field(default_factory=list)
    reserves: list = field(default_factory=list)
    reserve_offers: list = field(default_factory=list)
    projects: list = field(default_factory=list)
    profiles: dict = field(default_factory=dict)  # by name, 24 values for each day
    weights: tuple = (1,)
    first_day: str = FIRST_DAY
    format: int = 1

    @classmethod
    def read(cls, name):
        """One of the folders in tests/cases."""
        frames = {path.stem: pd.read_csv(path) for path in (CASES / name).glob("*.csv")}
        profiles, days = frames.pop("profiles").drop(columns="time"), frames.pop("days")
        about = CASES / name / "case.yaml"
        return cls(
            **{t: [r.dropna().to_dict() for _, r in f.iterrows()] for t, f in frames.items()},
            profiles={column: profiles[column].to_numpy() for column in profiles},
            weights=tuple(days["weight"]),
            first_day=days["date"][0],
            format=yaml.safe_load(about.read_text()).get("format", 1) if about.exists() else 1,
        )

    @property
    def dates(self):
        return list(pd.date_range(self.first_day, periods=len(self.weights)).strftime("%Y-%m-%d"))

    def hourly_mw(self, row):
        """Days × hours, for a load or a resource."""
        shape = self.profiles[row["profile"]] if "profile" in row else 1.0
        return np.broadcast_to(row["mw"] * shape, 24 * len(self.weights)).reshape(-1, 24)

    def write(self, folder):
        for table in fields(self):
            rows = getattr(self, table.name)
            if isinstance(rows, list) and rows:
                pd.DataFrame(rows).to_csv(folder / f"{table.name}.csv", index=False)
        if self.format > 1:
            (folder / "case.yaml").write_text(f"format: {self.format}\n")
        if not self.lines:
            pd.DataFrame(columns=LINE_COLUMNS).to_csv(folder / "lines.csv", index=False)
        time = pd.date_range(self.first_day, periods=24 * len(self.weights), freq="h")
        profiles = {"time": time, "flat": 1.0, **self.profiles}
        pd.DataFrame(profiles).to_csv(folder / "profiles.csv", index=False)
        days = {"date": self.dates, "weight": self.weights}
        pd.DataFrame(days).to_csv(folder / "days.csv", index=False)

    def case(self):
        with tempfile.TemporaryDirectory() as folder:
            self.write(Path(folder))
            return read_case(folder)

    # Each of the methods below adds rows, and any bus that they name, and returns the tables.

    def bus(self, *names, **cells):
        known = {row["bus"] for row in self.buses}
        self.buses += [{"bus": name, **cells} for name in dict.fromkeys(names) if name not in known]
        return self

    def line(self, from_bus, to_bus, x_pu=0.1, **cells):
        ends = {"from_bus": from_bus, "to_bus": to_bus}
        self.lines.append({"line": f"L{len(self.lines) + 1}", **ends, "x_pu": x_pu, **cells})
        return self.bus(from_bus, to_bus)

    def link(self, from_bus, to_bus, limit_mw, **cells):
        ends = {"from_bus": from_bus, "to_bus": to_bus}
        name = f"K{len(self.links) + 1}"
        self.links.append({"link": name, **ends, "limit_mw": limit_mw, **cells})
        return self.bus(from_bus, to_bus)

    def interface(self, coefficients, **limits):
        name = f"I{len(self.interfaces) + 1}"
        self.interfaces.append({"interface": name, **limits})
        for line, coefficient in coefficients.items():
            self.interface_lines.append(
                {"interface": name, "line": line, "coefficient": coefficient}
            )
        return self

    def unit(self, bus, marginal_cost, p_max_mw=1000, p_min_mw=0, segments=(), **cells):
        name = f"G{len(self.generators) + 1}"
        limits = {"p_min_mw": p_min_mw, "p_max_mw": p_max_mw}
        self.generators.append(
            {"generator": name, "bus": bus, **limits, "marginal_cost": marginal_cost, **cells}
        )
        for up_to_mw, cost in segments:
            self.cost_segments.append(
                {"generator": name, "up_to_mw": up_to_mw, "marginal_cost": cost}
            )
        return self.bus(bus)

    def load(self, bus, mw, **cells):
        """`mw` is one number, or one for each hour."""
        name = f"D{len(self.loads) + 1}"
        self.loads.append({"load": name, "bus": bus, **self._sized(name, mw), **cells})
        return self.bus(bus)

    def resource(self, bus, kind, mw, **cells):
        name = f"R{len(self.resources) + 1}"
        sized = self._sized(name, mw)
        self.resources.append({"resource": name, "bus": bus, "kind": kind, **sized, **cells})
        return self.bus(bus)

    def plant(self, bus, power_mw, energy_mwh, **cells):
        """An existing storage plant. Like reserves, it needs `format=2`."""
        ratings = {"power_mw": power_mw, "energy_mwh": energy_mwh}
        self.storage.append(
            {"storage": f"S{len(self.storage) + 1}", "bus": bus, **ratings, **cells}
        )
        return self.bus(bus)

    def reserve(self, name, direction, mw, offers=(), **cells):
        """`offers` has the cells of each unit's offer, by the unit's name."""
        sized = self._sized(name, mw)
        self.reserves.append({"reserve": name, "direction": direction, **sized, **cells})
        for unit, offer in dict(offers).items():
            self.reserve_offers.append({"reserve": name, "generator": unit, **offer})
        return self

    def project(self, name, kind, max_mw, daily_cost, **cells):
        """`daily_cost` is that of one MW. It makes the case one of format 3."""
        cost = {"cost_per_kw": daily_cost * 365 / 100, "lifetime_years": 10, "discount_rate": 0}
        self.projects.append({"project": name, "kind": kind, "max_mw": max_mw, **cost, **cells})
        self.format = 3
        return self

    def _sized(self, name, mw):
        if np.isscalar(mw):
            return {"mw": mw}
        hourly = np.asarray(mw, dtype=float)
        peak = hourly[np.argmax(abs(hourly))] or 1.0
        self.profiles[name.lower()] = hourly / peak + 0.0
        return {"mw": peak, "profile": name.lower()}


def hours(*runs):
    """An hourly series from (value, hours) pairs."""
    return np.concatenate([np.full(count, float(value)) for value, count in runs])
