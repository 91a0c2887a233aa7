"""The limits after the loss of any one line, with no change in any injection.

When a line is lost, each other line takes a fixed share of its flow. Nearly all shares are tiny,
so only the large ones are kept. A line so near its rating that a tiny one could overload it has all
its shares worked out when they are needed. No overload is missed.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from esmarket.case import Case
from esmarket.solution import Array, Indices

SMALL_SWING = 0.05  # of the emergency rating of the line that takes it
CHUNK = 128  # lines at a time
_SPLITS = 1e-8  # the share of a transfer that finds another way than the line itself


class Outages:
    """A *pair* numbers a lost line and a line that it may overload: lost × lines + other.

    The lower side of an `upgraded` line's limit is a pair of its own, lines² further on.
    """

    def __init__(
        self,
        case: Case,
        upgraded: Indices,
        transfers_along: Callable[[Indices], Array],
        transfers_on: Callable[[Indices], Array],
    ) -> None:
        lines = case.table("lines")
        self._count, self._transfers_on = len(lines), transfers_on
        self._rating_mw, self._upgraded = lines["emergency_mw"].to_numpy(float), upgraded
        self._is_upgraded = np.isin(np.arange(self._count), upgraded)
        self.pair_count = self._count**2 * (2 if len(upgraded) else 1)
        limit_mw = lines["limit_mw"].to_numpy(float)
        rated = np.concatenate([limit_mw, self._rating_mw])
        self._usual_mw = np.minimum(limit_mw, rated[np.isfinite(rated)].max(initial=1.0))
        self._scale = np.zeros(self._count)  # from a transfer to a share; 0 if it is never lost
        considered = np.flatnonzero(lines["contingency"].to_numpy(bool))
        large = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        for lost in _chunks(considered):
            transfers = transfers_along(lost)
            elsewhere = 1 - transfers[lost, np.arange(len(lost))]
            survives = np.abs(elsewhere) > _SPLITS
            self._scale[lost[survives]] = 1 / elsewhere[survives]
            shares = transfers * self._scale[lost]
            shares[lost, np.arange(len(lost))] = 0
            swing_mw = np.abs(shares) * self._usual_mw[lost]
            other, column = np.nonzero(swing_mw > SMALL_SWING * self._rating_mw[:, None])
            large.append((other, lost[column], shares[other, column]))
        self._other, self._lost, self._share = map(np.concatenate, zip(*large, strict=True))
        self.splitting = considered[self._scale[considered] == 0]

    def lines_of(self, pairs: Indices) -> tuple[Indices, Indices]:
        """The lost line and the other."""
        return pairs // self._count % self._count, pairs % self._count

    def bounds(self, pairs: Indices) -> tuple[Array, Array]:
        other, is_lower = self.lines_of(pairs)[1], pairs >= self._count**2
        rating_mw, is_upper = self._rating_mw[other], self._is_upgraded[other] & ~is_lower
        return np.where(is_upper, -np.inf, -rating_mw), np.where(is_lower, np.inf, rating_mw)

    def terms(self, pairs: Indices) -> sparse.csr_array:
        """Pairs × lines: the flow after the outage, in terms of the flows before it."""
        lost, other = self.lines_of(pairs)
        distinct, row = np.unique(other, return_inverse=True)
        shares = self._shares(distinct)[row, lost]
        each, raised = np.arange(len(pairs)), np.flatnonzero(self._is_upgraded[other])
        added = self._count + np.searchsorted(self._upgraded, other[raised])
        signs = np.where(pairs[raised] >= self._count**2, 1.0, -1.0)
        where = (np.concatenate([each, each, raised]), np.concatenate([other, lost, added]))
        weights = np.concatenate([np.ones(len(pairs)), shares, signs])
        return sparse.csr_array((weights, where), (len(pairs), self._count + len(self._upgraded)))

    def every_pair(self) -> Indices:
        rated = np.flatnonzero(np.isfinite(self._rating_mw))
        # A line that takes no share must still be within a rating that is below its limit.
        row, lost = np.nonzero((self._scale != 0) & (np.arange(self._count) != rated[:, None]))
        pairs = lost * self._count + rated[row]
        return np.append(pairs, self._count**2 + pairs[self._is_upgraded[rated[row]]])

    def overloads(self, flow_mw: Array) -> tuple[Indices, Indices, Array]:
        """The period, the pair and the severity of the worst outage for each overloaded line."""
        flow_mw, added_mw = np.hsplit(flow_mw, [self._count])
        rating_mw = np.tile(self._rating_mw, (len(flow_mw), 1))
        rating_mw[:, self._upgraded] += added_mw
        peak_mw, least_mw = np.abs(flow_mw).max(axis=0), rating_mw.min(axis=0)
        loading = (peak_mw / self._usual_mw)[self._scale != 0].max(initial=0)
        swing_mw = SMALL_SWING * loading * np.where(np.isfinite(least_mw), self._rating_mw, np.nan)
        is_near = peak_mw > least_mw - swing_mw

        def suspects(other: Indices, lost: Indices, share: Array) -> tuple[Array, ...]:
            may = peak_mw[other] + np.abs(share) * peak_mw[lost] > least_mw[other] + 1e-6
            other, lost = other[may], lost[may]
            after_mw = flow_mw[:, other] + share[may] * flow_mw[:, lost]
            periods, k = np.nonzero(np.abs(after_mw) > rating_mw[:, other] + 1e-6)
            other, lost, after_mw = other[k], lost[k], after_mw[periods, k]
            severity = (np.abs(after_mw) - rating_mw[periods, other]) / (np.abs(after_mw) + 1)
            is_lower = self._is_upgraded[other] & (after_mw < 0)
            return _worst(periods, other, lost + self._count * is_lower, severity)

        far = ~is_near[self._other]
        found = [suspects(self._other[far], self._lost[far], self._share[far])]
        for near in _chunks(np.flatnonzero(is_near), CHUNK // 4):
            row, lost = np.nonzero((self._scale != 0) & (np.arange(self._count) != near[:, None]))
            found.append(suspects(near[row], lost, self._shares(near)[row, lost]))
        periods, other, lost, severity = map(np.concatenate, zip(*found, strict=True))
        return periods, lost * self._count + other, severity

    def _shares(self, others: Indices) -> Array:
        """The given lines × lost lines."""
        return self._transfers_on(others) * self._scale


def _worst(periods: Indices, other: Indices, lost: Indices, severity: Array) -> tuple[Array, ...]:
    order = np.lexsort((-severity, other, periods))
    is_first = (np.diff(periods[order], prepend=-1) != 0) | (np.diff(other[order], prepend=-1) != 0)
    return tuple(each[order[is_first]] for each in (periods, other, lost, severity))


def _chunks(lines: Indices, size: int = CHUNK) -> list[Indices]:
    return [lines[start : start + size] for start in range(0, len(lines), size)]
