"""Damages files at random, by a seed."""

import contextlib
import random
import warnings

from esmarket.case import load_case
from esmarket.errors import EsmarketError
from tests.case.helpers import assert_same, saved

WORDS = ["007", "NA", "nan", "1,234", "1.0", "é", "北", "=1", "#", "bus", "```", "sep=;", "True"]
PIECES = [*WORDS, *"\"';|\t\n", '" ,', " x"]
NOISE = [*PIECES, *["1e999", "-Inf", "NaN", "-1", "...", "24:00"], *",\r\0-0[]{%:Z٣²", "", "9" * 30]


def mangled(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 1, 4, 30, len(data)])
        noise = rng.choice(
            [rng.choice(NOISE).encode()] * 4 + [rng.randbytes(2), data[:start][-25:]]
        )
        data = data[:start] + noise + data[end:]
    return data


def survives(folder, files, seed, entry="", **options):
    """Whether the reader gave a case. It may give our own error, but no other, and no warning."""
    rng = random.Random(seed)
    name = rng.choice(sorted(files))
    data = files[name].encode() if isinstance(files[name], str) else files[name]
    saved(folder, files | {name: mangled(data, rng)})
    with contextlib.suppress(EsmarketError), warnings.catch_warnings(action="error"):
        case = load_case(folder / entry, **{key: folder / x for key, x in options.items()})
        assert_same(case.checked(), case)
        return True
    return False
