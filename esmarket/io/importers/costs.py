"""Turns an importer's cost curves into units with convex segments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

# Published curves are rounded, so they may bend the wrong way by this share of their cost.
_ROUNDING = 1e-5
_POINTS_A_CHORD = 16


@dataclass(frozen=True)
class Curve:
    """Hourly cost at rising outputs, straight between them and beyond both ends."""

    output_mw: np.ndarray
    cost: np.ndarray

    @classmethod
    def from_polynomial(
        cls, coefficients: Sequence[float], p_min_mw: float, p_max_mw: float, segments: int
    ) -> Curve:
        """Equal chords over the unit's range. Coefficients run from the highest power down."""
        curved = any(coefficients[:-2])
        if curved and p_max_mw > p_min_mw:
            output_mw = np.linspace(p_min_mw, p_max_mw, segments + 1)
        else:
            output_mw = np.array([p_min_mw, p_min_mw + 1] if curved else [0.0, 1.0])
        return cls(output_mw, np.polyval(coefficients, output_mw))

    @property
    def slopes(self) -> np.ndarray:
        return np.diff(self.cost) / np.diff(self.output_mw)

    def slope_at(self, mw: float, above: bool) -> float:
        """The marginal cost just above an output, or just below it."""
        piece = np.searchsorted(self.output_mw[1:-1], mw, side="right" if above else "left")
        return float(self.slopes[piece])

    def at(self, mw: float) -> float:
        """The cost of a convex curve."""
        return float((self.cost[:-1] + self.slopes * (mw - self.output_mw[:-1])).max())

    def convex(self) -> Curve | None:
        """The curve without points that rounding lifted, or None if it really is not convex."""
        if not np.isfinite(self.slopes).all():
            return None
        curve = self
        while len(bends := np.flatnonzero(np.diff(curve.slopes) <= 0)):
            curve = Curve(np.delete(curve.output_mw, bends + 1), np.delete(curve.cost, bends + 1))
        lifted = self.cost - np.interp(self.output_mw, curve.output_mw, curve.cost)
        return curve if lifted.max() <= _ROUNDING * np.abs(self.cost).max() else None


def chord_errors(
    coefficients: Sequence[float], p_min_mw: float, p_max_mw: float, segments: int
) -> tuple[float, float]:
    """The most that equal chords add to an hour's cost, and the most that their slope is off."""
    if p_max_mw <= p_min_mw:
        return 0.0, 0.0
    chords = Curve.from_polynomial(coefficients, p_min_mw, p_max_mw, segments)
    points = np.linspace(p_min_mw, p_max_mw, _POINTS_A_CHORD * segments + 1)
    added = np.interp(points, chords.output_mw, chords.cost) - np.polyval(coefficients, points)
    true = np.polyval(np.polyder(np.asarray(coefficients)), chords.output_mw)
    off = np.abs([true[:-1] - chords.slopes, true[1:] - chords.slopes])
    return float(added.max()), float(off.max())


@dataclass
class UnitRows:
    """Gathers the rows of `generators` and `cost_segments`."""

    units: list[dict[str, Any]] = field(default_factory=list)
    segments: list[dict[str, Any]] = field(default_factory=list)
    split: list[str] = field(default_factory=list)

    def add(self, unit: str, curve: Curve, p_min_mw: float, p_max_mw: float, **rest: Any) -> None:
        """Add a unit that costs what the convex curve says at every output in its range."""
        kinks, slopes = curve.output_mw[1:-1], curve.slopes
        first = int(np.searchsorted(kinks, p_min_mw, side="right"))
        last = max(first, int(np.searchsorted(kinks, p_max_mw, side="left")))
        # Segments start at 0 MW, so each piece that ends below is a consuming unit of its own.
        while first < last and kinks[first] <= 0:
            self.split.append(f"{unit}_piece{first + 1}")
            self.units.append(
                {
                    "generator": self.split[-1],
                    "bus": rest["bus"],
                    "p_min_mw": p_min_mw - kinks[first],
                    "p_max_mw": 0.0,
                    "marginal_cost": slopes[first],
                }
            )
            p_min_mw, first = kinks[first], first + 1
        intercept = curve.cost[first] - slopes[first] * curve.output_mw[first]
        self.units.append(
            {
                "generator": unit,
                "p_min_mw": p_min_mw,
                "p_max_mw": p_max_mw,
                "marginal_cost": _tidy(slopes[first]),
                "no_load_cost": _tidy(intercept),
                **rest,
            }
        )
        if last > first:
            self.segments += [
                {"generator": unit, "up_to_mw": end, "marginal_cost": _tidy(slope)}
                for end, slope in zip([*kinks[first:last], p_max_mw], slopes[first:], strict=False)
            ]

    def tables(self) -> dict[str, Any]:
        return {
            "generators": pd.DataFrame(self.units),
            "cost_segments": pd.DataFrame(self.segments),
        }


def _tidy(cost: float) -> float:
    """Drop the noise of a subtraction: a no-load cost of 1e-13 would give a unit binaries."""
    return round(float(cost), 9) + 0.0
