"""Numbers and lists as a reader would write them."""

from __future__ import annotations

import math
import os.path
import re
from collections.abc import Callable, Iterable

from esmarket.case.findings import count as count

MISSING = "–"
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def fixed(value: float, decimals: int = 0) -> str:
    """With thousands marked and a true minus sign; a dash for what was not computed."""
    if not math.isfinite(value):
        return MISSING
    return f"{value:z,.{decimals}f}".replace("-", "−")


def figure(value: float, digits: int = 3) -> str:
    """To so many significant digits, but never rounding the whole part."""
    if not math.isfinite(value) or abs(value) < 1e-6:
        return fixed(value)
    text = fixed(value, max(0, digits - 1 - math.floor(math.log10(abs(value)))))
    return text.rstrip("0").rstrip(".") if "." in text else text


def dollars(value: float) -> str:
    """For a sentence."""
    if not math.isfinite(value):
        return "an unknown amount"
    size = abs(value)
    if size >= 1e7:
        text = f"{fixed(size / 1e6, 2)} million"
    else:
        text = fixed(size, 2 if 0.005 <= size < 10 else 0)
    return f"{'−' if value <= -0.005 else ''}${text}"


def percent(share: float) -> str:
    if not math.isfinite(share):
        return MISSING
    return "under 0.001%" if 0 < share < 1e-5 else f"{figure(100 * share, 2)}%"


def span(values: Iterable[float], write: Callable[[float], str] = figure) -> str:
    """`3 to 5`, or `3` where both ends read the same."""
    known = [value for value in values if math.isfinite(value)] or [math.nan]
    low, high = write(min(known)), write(max(known))
    return low if low == high else f"{low} to {high}"


def listed(items: Iterable[str], most: int = 16) -> str:
    """`a, b and c`; past `most`, the rest are counted."""
    names = list(items)
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def together(labels: Iterable[str]) -> str:
    """`β = 0, 0.1 and 1`: the words that all the labels start with are said once."""
    split = [label.split(" ") for label in labels]
    shared = len(os.path.commonprefix([words[:-1] for words in split]))
    rests = [" ".join(words[shared:]) for words in split]
    joined = "; ".join(rests) if any("," in rest for rest in rests) else listed(rests)
    return " ".join([*split[0][:shared], joined])


def buses(ids: Iterable[str]) -> str:
    names = list(ids)
    return f"{'bus' if len(names) == 1 else 'buses'} {listed(names)}"


def short(text: object, most: int = 32) -> str:
    """A name fit for a figure: one line, legal in SVG, and cut in the middle if it is long."""
    line = _NOT_IN_XML.sub(" ", str(text))
    return line if len(line) <= most else f"{line[: most // 2]}…{line[-((most - 1) // 2) :]}"
