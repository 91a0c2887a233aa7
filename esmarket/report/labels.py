"""Labels for points on a plot, kept clear of each other, of the points and of the lines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from esmarket.report.drawing import INK

_SIZE_PT = 8
_MARKER_PT = 4
_TURNS = np.radians([45, 135, -45, -135, 0, 90, 180, -90, 22, 158, -22, -158, 68, 112, -68, -112])
_REACHES_PT = (6, 14, 24, 38, 56, 80)


class Label(NamedTuple):
    spot: ArrayLike
    words: str
    colour: Any = INK


def clusters(ax: Axes, points: ArrayLike, within_pt: float = 7) -> list[list[int]]:
    """Positions of the points that the eye cannot tell apart, together."""
    spots = ax.transData.transform(points)
    found: list[list[int]] = []
    for index, spot in enumerate(spots):
        near = [each for each in found if np.hypot(*(spots[each[0]] - spot)) < within_pt]
        if near:
            near[0].append(index)
        else:
            found.append([index])
    return found


def place_labels(
    ax: Axes,
    labels: Sequence[Label],
    curves: Iterable[ArrayLike] = (),
    *,
    boxed: bool = False,
) -> None:
    """Put each label at the nearest free place. The figure must be settled, and at 72 dpi.

    A label with no free place is left out, since it would hide another.
    """
    if not labels:
        return
    anchors = ax.transData.transform(np.array([label.spot for label in labels]))
    taken = np.hstack([anchors - _MARKER_PT, anchors + _MARKER_PT])
    ink = np.vstack([anchors, *(_along(ax.transData.transform(curve)) for curve in curves)])
    reach = np.repeat(_REACHES_PT, len(_TURNS))
    heading = np.tile(np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]), (len(_REACHES_PT), 1))
    frame = ax.bbox.extents
    backing = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.85}
    for anchor, (_, words, colour) in zip(anchors, labels, strict=True):
        text = ax.text(0, 0, words, size=_SIZE_PT, color=colour, ha="center", va="center", zorder=9)
        half = np.array(text.get_window_extent().size) / 2 + (2.5, 1.5)
        tips = anchor + heading * reach[:, None]
        centres = tips + half * heading / np.abs(heading).max(axis=1, keepdims=True)
        boxes = np.hstack([centres - half, centres + half])
        inside = (boxes[:, :2] >= frame[:2]).all(axis=1) & (boxes[:, 2:] <= frame[2:]).all(axis=1)
        free = inside & ~_overlaps(boxes, taken)
        if not free.any():
            text.remove()
            continue
        # A label that is about as near to another point needs a line to its own.
        others = anchors[np.hypot(*(anchors - anchor).T) > 1]
        unclear = _overlaps(boxes, np.hstack([others - 9, others + 9]))
        cost = reach + 30 * _overlaps(boxes, np.hstack([ink, ink])) + 20 * unclear
        cost = cost + np.where(unclear & (reach == _REACHES_PT[0]), 100, 0)
        best = int(np.argmin(np.where(free, cost, np.inf)))
        to_data = ax.transData.inverted().transform
        text.set(position=to_data(centres[best]), bbox=backing if boxed else None)
        taken = np.vstack([taken, boxes[best]])
        if reach[best] > _REACHES_PT[0]:
            leader = np.array([anchor + 3 * heading[best], tips[best]])
            ax.plot(*to_data(leader).T, color=colour, lw=0.5, scalex=False, scaley=False, zorder=8)
            ink = np.vstack([ink, _along(leader)])


def _overlaps(boxes: NDArray, others: NDArray) -> NDArray:
    starts_before_end = boxes[:, None, :2] < others[None, :, 2:]
    ends_after_start = boxes[:, None, 2:] > others[None, :, :2]
    return np.asarray(np.any(np.all(starts_before_end & ends_after_start, axis=2), axis=1))


def _along(corners: NDArray) -> NDArray:
    """Points every few pixels on a line."""
    distance = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    steps = np.arange(0, distance[-1] + 1, 4)
    return np.column_stack([np.interp(steps, distance, corners[:, i]) for i in (0, 1)])
