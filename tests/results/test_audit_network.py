"""The audit of links and line outages."""

from unittest.mock import patch

import numpy as np
import pytest

from esmarket.errors import AuditError
from esmarket.results.audit import audit
from esmarket.results.audit.grid import GridChecks
from esmarket.results.audit.outages import OutageChecks
from esmarket.results.audit.rules import Rules
from esmarket.settings import Storage
from tests.support.outcomes import outcome_of
from tests.support.reference import Reference, on_a_loop
from tests.support.tables import Tables

SETTINGS = {"commitment": True, "vors": 0.0, "fixed_penalty": 0.0}


def network():
    """A triangle takes 90 MW from A to B, of which a spur takes 10 on. A link feeds an island."""
    tables = Tables(format=2).line("A", "B", limit_mw=70, emergency_mw=90).line("A", "C")
    tables.line("C", "B", limit_mw=40, emergency_mw=90).line("B", "D", limit_mw=10)
    tables.link("A", "E", 25, min_mw=5, efficiency=0.8, marginal_cost=2)
    return tables.unit("A", 10).load("B", 80).load("D", 10).load("E", 16)


@pytest.fixture(scope="module")
def solved():
    return outcome_of(Reference(network(), **SETTINGS))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([], None),
        ([("links", 0, {"min_mw": 21})], "link K1.*under its lower limit by 1 MW"),
        ([("links", 0, {"efficiency": 0.75})], "island of bus E.*differ by 1 MW"),
        ([("links", 0, {"marginal_cost": 2.1})], "links cost"),
        ([("lines", 2, {"emergency_mw": 89})], "line L3.*without line L1.*limit by 1 MW"),
        ([("lines", 0, {"emergency_mw": None})], "line L1.*without line L[23].*limit by 20 MW"),
        ([("lines", 1, {"emergency_mw": 89})], "line L2.*without line L1.*limit by 1 MW"),
        ([("lines", 3, {"emergency_mw": 9})], "line L4.*emergency limit by 1 MW"),
        ([("lines", 2, {"emergency_mw": 50}), ("lines", 0, {"contingency": False})], None),
    ],
)
def test_each_cell_of_the_case_binds(solved, changes, message):
    tables = network()
    for table, row, cells in changes:
        getattr(tables, table)[row] |= cells
    if message is None:
        assert audit(tables.case(), solved, Storage(), **SETTINGS, security="n_1") == []
    else:
        with pytest.raises(AuditError, match=message):
            audit(tables.case(), solved, Storage(), **SETTINGS, security="n_1")


def test_outages_count_only_when_asked_for(solved):
    tables = network()
    tables.lines[2]["emergency_mw"] = 50
    assert audit(tables.case(), solved, Storage(), **SETTINGS) == []


def dense_flows(tables, lines, injection_mw):
    buses = [row["bus"] for row in tables.buses]
    ends = np.array([[(x["from_bus"] == b) - (x["to_bus"] == b) for b in buses] for x in lines])
    weighted = ends * np.array([[100 / x["x_pu"]] for x in lines])
    shift_mw = np.array([100 / x["x_pu"] * np.radians(x["shift_deg"]) for x in lines])
    return (injection_mw + shift_mw @ ends) @ np.linalg.pinv(
        ends.T @ weighted, 1e-10
    ) @ weighted.T - shift_mw


@pytest.mark.parametrize("seed", range(3))
def test_the_screen_misses_no_outage(seed):
    """Two sparse islands with spurs and parallel lines, against a power flow for each outage."""
    random, tables = np.random.default_rng(seed), Tables(format=2)
    for island in "AB":
        pairs = [(i, random.integers(i)) for i in range(1, 14)]
        pairs += [*(random.choice(14, 2, replace=False) for _ in range(4)), pairs[seed][::-1]]
        for ends in pairs:
            cells = {"x_pu": random.uniform(0.02, 0.3), "shift_deg": random.choice([0, 0, 3])}
            tables.line(*(f"{island}{i}" for i in ends), **cells)
    injection_mw = random.normal(0, 30, (24, 2, 14))
    injection_mw = (injection_mw - injection_mw.mean(axis=2, keepdims=True)).reshape(24, 28)
    lines = tables.lines
    needed_mw = np.zeros(len(lines))
    for k, lost in enumerate(lines):
        if on_a_loop(lost, lines):
            after = dense_flows(tables, lines[:k] + lines[k + 1 :], injection_mw)
            needed_mw = np.maximum(needed_mw, np.insert(abs(after).max(axis=0), k, 0))
    case = tables.unit("A0", 10).load("A0", 1).case()
    grid, flow_mw = GridChecks(case), dense_flows(tables, lines, injection_mw)

    def check(emergency_mw):
        case.lines["emergency_mw"] = emergency_mw
        with patch("esmarket.results.audit.outages.SHARES_KEPT", 2):
            OutageChecks(case, grid).check(Rules("a day"), flow_mw)

    check(needed_mw)
    for k, line in enumerate(lines):
        with pytest.raises(AuditError, match=rf"line {line['line']}\).*limit by 0.01 MW"):
            check(needed_mw - 0.01 * (np.arange(len(lines)) == k))
