"""Every attribute in PyPSA's own tables is carried over, has no effect, or is named as a change."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from esmarket.case import load_case
from esmarket.io.importers.pypsa.attributes import NO_EFFECT, has_no_effect, input_default
from tests.case.networks import DAY, least_cost, own_cost

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")

TABLES = Path(pypsa.__file__).parent / "data" / "component_attrs"
# These hold no part of a grid, and a notice names them whole.
COMPONENTS = sorted({x.stem for x in TABLES.glob("*.csv")} - {"networks", "shapes", "sub_networks"})
WAVE = np.sin(np.arange(24) / 3) ** 2
LINE = {"bus0": "west", "bus1": "east", "x": 20, "s_nom": 40}
LINK = {"bus0": "west", "bus1": "east", "p_nom": 20}
# The last row of each table is the one that is changed. Each is in use for part of the day.
GRID = {
    "buses": {"north": {"v_nom": 220}, "east": {"v_nom": 220}, "west": {"v_nom": 220}},
    "loads": {
        "town": {"bus": "east", "p_set": 20 + 260 * WAVE},
        "mill": {"bus": "east", "p_set": 9},
    },
    "generators": {
        "base": {"bus": "west", "p_nom": 300, "marginal_cost": 10},
        "far": {"bus": "north", "p_nom": 300, "marginal_cost": 20},
        "peak": {"bus": "east", "p_nom": 400, "marginal_cost": 90},
        "sink": {"bus": "east", "p_nom": 400, "marginal_cost": 1, "p_min_pu": -1, "p_max_pu": 0},
        "mid": {"bus": "east", "p_nom": 50, "marginal_cost": 40},
    },
    "lines": {"typed": LINE | {"type": "wire", "length": 70}, "line": LINE},
    "transformers": {"typed": LINE | {"type": "box"}, "shifter": LINE | {"x": 0.017}},
    "line_types": {"wire": {"x_per_length": 0.3}},
    "transformer_types": {"box": {"s_nom": 40, "vsc": 1.8, "tap_step": 1}},
    "links": {"link": LINK},
    "processes": {"process": LINK},
    "storage_units": {"plant": {"bus": "east", "p_nom": 20, "cyclic_state_of_charge": True}},
    "stores": {"store": {"bus": "east", "e_nom": 20, "e_cyclic": True}},
    "shunt_impedances": {"shunt": {"bus": "east"}},
    "carriers": {"fuel": {}},
    "global_constraints": {},
}
COMMITTED = {"committable": True, "p_min_pu": 0.6, "start_up_cost": 300, "min_up_time": 2}
VALUES = {"sign": -1, "bus": "west", "bus0": "north", "bus1": "north", "x": 0.9, "v_ang_max": 0.5}
VALUES |= {"type": "other", "rate0": -1.2, "e_sum_max": 200, "e_sum_min": 900, "v_nom": 150}
VALUES |= {"vscr": 0.5, "phase_shift": 0.2}
NEEDS = {(component, "overnight_cost"): {"discount_rate": 0.05} for component in COMPONENTS}
NEEDS |= {("lines", "type"): {"length": 50}}


def inputs(component):
    table = pd.read_csv(TABLES / f"{component}.csv", index_col=0, keep_default_na=False)
    return table[table["status"].str.startswith("Input")].drop("name")


@pytest.mark.parametrize("component", COMPONENTS)
def test_each_attribute_is_known_with_its_default(component):
    table = pd.read_csv(TABLES / f"{component}.csv", index_col=0).drop("name")
    known = [x for x in table.index if has_no_effect(component, x)]
    assert [x for x in table.index.difference(known) if input_default(component, x) is None] == []
    for name, row in inputs(component).iterrows():
        ours = NO_EFFECT[name] if name in known else input_default(component, name)
        if isinstance(ours, float):
            np.testing.assert_equal(
                ours, float(row["default"].replace("n/a", "nan") or "nan"), name
            )
        else:
            assert str(ours) == re.sub("n/a|None", "", row["default"]), name


def settings(component):
    """Each attribute away from its default: as a number, and as a series where it may be one."""
    for name, row in inputs(component).iterrows():
        if row["type"] == "boolean":
            yield name, row["default"] != "True"
        elif name == "type" and component in ("lines", "transformers"):
            yield name, "wire" if component == "lines" else "box"
        elif name == "sign" and row["default"].startswith("-"):
            yield name, 1
        elif row["type"] == "string":
            yield name, VALUES.get(name, "other")
        else:
            is_share = re.search("_pu|efficiency|ramp|loss|rate|ratio", name)
            value = VALUES.get(name, 0.3 if is_share else 5)
            value = -value if (component, name) == ("storage_units", "p_min_pu") else value
            yield name, value
            if "series" in row["type"]:
                yield name, value * (1 - WAVE[::-1] / 2)


def changed(component, values):
    *others, (name, last) = (GRID[component] or {"cap": {}}).items()
    return GRID | {component: dict(others) | {name: last | values}}


def write(folder, grids):
    """Several grids as the islands of one network."""
    folder.mkdir()
    pd.DataFrame({"snapshot": DAY}).to_csv(folder / "snapshots.csv")
    (folder / "network.csv").write_text(f"name,pypsa_version\nwalk,{pypsa.__version__}\n")
    for component in GRID:
        rows, series = {}, {}
        for island, grid in enumerate(grids):
            for name, values in grid[component].items():
                row = rows[f"{name}{island}"] = {}
                for attribute, value in values.items():
                    if np.ndim(value):
                        series.setdefault(attribute, {})[f"{name}{island}"] = value
                    else:
                        is_name = attribute in ("bus", "bus0", "bus1", "type")
                        row[attribute] = f"{value}{island}" if is_name else value
        table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="name"))
        for attribute in table.columns[table.isna().any()]:
            default = inputs(component).loc[attribute, "default"].replace("n/a", "")
            table[attribute] = table[attribute].astype(object).fillna(default)
        if rows:
            table.to_csv(folder / f"{component}.csv")
        for attribute, columns in series.items():
            pd.DataFrame(columns).to_csv(folder / f"{component}-{attribute}.csv")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("component", "context"),
    [*((component, {}) for component in COMPONENTS), ("generators", COMMITTED)],
)
def test_each_attribute_costs_the_same_or_is_named_as_a_change(tmp_path, component, context):
    unnamed = []
    for number, (attribute, value) in enumerate(settings(component)):
        grid = changed(
            component, context | NEEDS.get((component, attribute), {}) | {attribute: value}
        )
        notices = load_case(write(tmp_path / str(number), [grid])).notices
        changes = " ".join(notice for notice in notices if "has no effect" not in notice)
        if not re.search(rf"\b{attribute}\b", changes):
            unnamed.append(grid)
    if component == "global_constraints":
        assert len(unnamed) == 1  # investment_period, which needs several periods
        return
    folder = write(tmp_path / "all", unnamed)
    with pypsa.option_context("general.allow_network_requests", False):
        theirs = least_cost(pypsa.Network(folder))
    # The islands' errors add up, so the tolerance is that of one.
    assert own_cost(folder) == pytest.approx(theirs, rel=1e-5 / len(unnamed))
