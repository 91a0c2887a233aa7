"""Whose account each term of a user's block goes to.

A block may name the asset. Otherwise the variables tell: a carbon price on a unit's output is that
unit's to pay.
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from esmarket.case import Case
from esmarket.model.block import Asset, Booking, Expression, Terms
from esmarket.model.demand import bidding_loads
from esmarket.solution import Bookings
from esmarket.solve.lp.from_pyomo import Columns, linear_terms
from esmarket.solve.lp.program import Affine, Mask, Matrix, components

COST_NODE = -1
_SHARED_OUT = ("renewable_spill", "fixed_spill")  # the accounts split these by each one's spillage


class Bookkeeper:
    """For the blocks of one day's model."""

    def __init__(
        self, terms: Mapping[str, Terms], columns: Columns, case: Case, requirements: Sequence[str]
    ) -> None:
        self._columns, self._case, self._requirements = columns, case, requirements
        self._asset_of: dict[int, Asset] = {}
        self._is_owned = np.zeros(columns.size, bool)
        self._parts: dict[tuple[Asset, int, int], list[Expression]] = defaultdict(list)
        self._left: list[tuple[str, Expression]] = []
        bookings = [(block, booking) for block, each in terms.items() for booking in each.bookings]
        if bookings and (_tells_assets_apart(case) or any(each.asset for _, each in bookings)):
            self._find_assets(terms)
            for block, booking in bookings:
                self._book(block, booking)

    def compiled(self) -> tuple[Bookings, Affine] | None:
        """The entries, and their amounts as a function of the columns."""
        if not self._parts:
            return None
        assets = {asset: k for k, asset in enumerate(dict.fromkeys(key[0] for key in self._parts))}
        asset, hour, node = np.array([(assets[a], t, n) for a, t, n in self._parts], np.int64).T
        rows = [k for k, parts in enumerate(self._parts.values()) for _ in parts]
        parts = (part for each in self._parts.values() for part in each)
        amounts = self._columns.affine(rows, parts, len(self._parts))
        return Bookings(tuple(assets), asset, hour, node, np.zeros(0)), amounts

    def unbooked(self, matrix: Matrix) -> tuple[str, ...]:
        """The terms with no asset whose variables `matrix` ties to an asset with an owner."""
        if not (self._left and self._is_owned.any()):
            return ()
        left = self._columns.affine(
            range(len(self._left)), (x for _, x in self._left), len(self._left)
        )
        suspects = abs(left.matrix) @ _tied_to(self._is_owned, matrix).astype(float) > 0
        return tuple(dict.fromkeys(self._left[k][0] for k in np.flatnonzero(suspects)))

    def _find_assets(self, terms: Mapping[str, Terms]) -> None:
        for each in terms.values():
            for table, variable in each.of_assets:
                owned, span = self._owned(table), self._columns.spans[variable.name]
                self._is_owned[span] = [index[0] in owned for index in variable]
                self._asset_of |= {id(x): (table, index[0]) for index, x in variable.items()}
            for table, variable in each.shared_by_assets:
                case, span = self._case, self._columns.spans[variable.name]
                buses = case.table(table).loc[list(self._owned(table)), "bus"]
                at = case.buses.index.get_indexer(buses)
                self._is_owned[span] = np.isin([bus for _, bus in variable], at)

    def _owned(self, table: str) -> set[str]:
        frame = self._case.table(table)
        return set(frame.index[frame["owner"] != ""]) if table != "loads" else set()

    def _book(self, block: str, booking: Booking) -> None:
        hour, node, what = 0, COST_NODE, f"the cost {booking.name}"
        if booking.bus is not None and booking.hour is not None:
            hour, node, what = booking.hour, booking.bus, "an injection"
        elif booking.hour is not None:
            at = len(self._case.buses) + self._requirements.index(booking.name)
            hour, node, what = booking.hour, at, f"a supply of {booking.name}"
        for asset, part in self._split(booking):
            if asset is not None:
                self._parts[asset, hour, node].append(part)
            elif booking.name not in _SHARED_OUT:
                self._left.append((f"{what} in the block {block}", part))

    def _split(self, booking: Booking) -> Iterator[tuple[Asset | None, Expression]]:
        if booking.asset:
            yield booking.asset, booking.amount
            return
        coefficients, variables, _ = linear_terms(booking.amount)
        assets = [self._asset_of.get(id(each)) for each in variables]
        if len(set(assets)) == 1:  # with its constant, such as the minimum of a unit that must run
            yield assets[0], booking.amount
        else:
            yield from zip(assets, map(operator.mul, coefficients, variables), strict=True)


def _tells_assets_apart(case: Case) -> bool:
    """Otherwise the generators as a whole pay for all that the variables could tell."""
    owned = any((case.table(name)["owner"] != "").any() for name in ("generators", "resources"))
    return owned or len(bidding_loads(case)) > 0


def _tied_to(columns: Mask, matrix: Matrix) -> Mask:
    """All columns that share rows with these, however indirectly."""
    labels = components(matrix)[1]
    return np.isin(labels, labels[columns])
