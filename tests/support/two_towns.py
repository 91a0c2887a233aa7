"""A case whose every answer can be worked out on paper.

A's power costs $20 and B's $120. The line carries 80 MW; B needs 50 MW, and 100 MW for six
hours. So B's own unit makes 120 MWh a day, and the base case costs 1,380 × 20 + 120 × 120.
"""

from tests.support.tables import Tables, hours

BASE_COST = 42_000
COST_PER_MW = 177.4035 + 6 * 7.09614  # a day, with six hours of energy
# What a MW at B earns while B's unit sets the evening price: 5.4 MWh out, 6/0.9 MWh in.
VALUE_PER_MW = 5.4 * 120 - 6 / 0.9 * 20
ENOUGH_MW = 20 / 0.9  # replaces B's unit


def two_towns():
    tables = Tables().line("A", "B", limit_mw=80).unit("A", 20).unit("B", 120)
    return tables.load("B", hours((50, 16), (100, 6), (50, 2)))
