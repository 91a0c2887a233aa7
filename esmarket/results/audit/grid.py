"""The DC network: balance, line flows, interfaces and links, equations (13)–(15)."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from esmarket.case import Case
from esmarket.results.audit.columns import incidence, numbers, placement
from esmarket.results.audit.rules import Elements, Rules
from esmarket.results.audit.tally import Tally
from esmarket.solution import Array, Operation

BASE_MVA = 100.0


class GridChecks:
    def __init__(self, case: Case) -> None:
        buses, lines = case.buses.index, case.lines
        self.lines = Elements("line", list(lines.index))
        self.line_ends = incidence(buses, lines)
        self.mw_per_radian = BASE_MVA / (numbers(lines, "x_pu") * numbers(lines, "tap", 1))
        self.shift_mw = self.mw_per_radian * np.radians(numbers(lines, "shift_deg", 0))
        self.line_limit_mw = numbers(lines, "limit_mw", np.inf)

        links = case.table("links")
        self.links = Elements("link", list(links.index))
        delivered = placement(buses, links["to_bus"]) * numbers(links, "efficiency")[:, None]
        self.link_injection = sparse.csr_array(delivered - placement(buses, links["from_bus"]))
        self.link_min_mw = numbers(links, "min_mw")
        self.link_limit_mw = numbers(links, "limit_mw", np.inf)
        self.link_is_two_way = case.table("links", filled=False)["min_mw"].isna().to_numpy()
        self.link_cost = numbers(links, "marginal_cost")

        self.interfaces = Elements("interface", list(case.interfaces.index))
        self.interface_min_mw = numbers(case.interfaces, "min_mw", -np.inf)
        self.interface_max_mw = numbers(case.interfaces, "max_mw", np.inf)
        self.to_interfaces = _interface_weights(case)

        _, island = connected_components(self.line_ends.T @ self.line_ends, directed=False)
        _, self.references = np.unique(island, return_index=True)
        self.islands = Elements("the island of bus", list(buses[self.references]))
        self.to_islands = sparse.csr_array((np.ones(len(buses)), (np.arange(len(buses)), island)))
        self.angle_buses = np.setdiff1d(np.arange(len(buses)), self.references)
        self.angle_ends = self.line_ends[:, self.angle_buses]
        susceptance = self.angle_ends.T @ (self.angle_ends * self.mw_per_radian[:, None])
        try:
            self.factor = splu(susceptance.tocsc()) if len(self.angle_buses) else None
        except RuntimeError:
            Rules("the network").fail("reactances cancel, so the flows are not determined")

    def check(self, rules: Rules, day: Operation, tally: Tally) -> Array:
        """Return the line flows. The tally must hold every other injection by now."""
        link_flow = rules.hourly("link_flow_mw", day.link_flow_mw, self.links)
        most_mw = self.link_limit_mw + tally.added_link_mw
        least_mw = self.link_min_mw - tally.added_link_mw * self.link_is_two_way
        rules.at_most("its flow passes its limit", link_flow, most_mw, self.links)
        rules.at_most("its flow is under its lower limit", least_mw, link_flow, self.links)
        tally.charge("links", link_flow.sum(axis=0) @ self.link_cost)
        injection_mw = tally.injection_mw + link_flow @ self.link_injection
        surplus = np.maximum(injection_mw, 0) @ self.to_islands
        deficit = np.maximum(-injection_mw, 0) @ self.to_islands
        rules.equal("supply and demand differ", surplus, deficit, self.islands)

        flow = self.flows(injection_mw)
        limit_mw = self.line_limit_mw + tally.added_line_mw
        rules.at_most("its flow passes its limit", abs(flow), limit_mw, self.lines)
        low, high = self.interface_min_mw, self.interface_max_mw
        rules.between("its flow", flow @ self.to_interfaces, low, high, self.interfaces)
        reported = rules.hourly("line_flow_mw", day.line_flow_mw, self.lines)
        rules.equal("its reported flow differs from the DC flow", reported, flow, self.lines)
        return flow

    def flows(self, injection_mw: Array) -> Array:
        """Hours × lines. A phase shift acts as a pair of injections at the ends of its line."""
        driving_mw = (injection_mw + self.shift_mw @ self.line_ends)[:, self.angle_buses]
        return self.angle_differences(driving_mw) * self.mw_per_radian - self.shift_mw

    def angle_differences(self, injection_mw: Array) -> Array:
        """Across each line, for each row of injections at the `angle_buses`."""
        angles = injection_mw.T if self.factor is None else self.factor.solve(injection_mw.T)
        return (self.angle_ends @ angles).T


def _interface_weights(case: Case) -> sparse.csr_array:
    """Lines × interfaces."""
    members = case.interface_lines
    cells = (
        case.lines.index.get_indexer(members["line"]),
        case.interfaces.index.get_indexer(members["interface"]),
    )
    shape = (len(case.lines), len(case.interfaces))
    return sparse.csr_array((numbers(members, "coefficient"), cells), shape=shape)
