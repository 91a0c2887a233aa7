"""Seeded small cases of format 3: those of `random_markets`, with projects, carbon and bids."""

from tests.support.random_cases import Draw
from tests.support.random_markets import random_market


def with_random_projects(seed, **options):
    """The options are those of `random_tables`. The projects are cheap, so that many are built."""
    tables, draw = random_market(seed, **options), Draw([seed, 5])
    buses = [row["bus"] for row in tables.buses]
    for unit in tables.generators:
        unit["co2_t_per_mwh"] = draw.number(0.1, 1)
    for _ in range(2):
        mw = draw.number(3, 12) * draw.shape(tables, peak_hour=18, floor=0.3)
        tables.load(draw.one(buses), mw, value_per_mwh=draw.number(20, 120))

    def add(kind, max_mw, daily_cost, **cells):
        cells |= draw.cells(0.3, block_mw=draw.one([4, 7]), fixed_om_share=0.02)
        tables.project(f"{kind} {len(tables.projects)}", kind, max_mw, daily_cost, **cells)
        if draw.chance(0.5):
            del tables.projects[-1]["discount_rate"]

    tables.profiles["new sun"] = draw.shape(tables, peak_hour=12)
    for _ in range(2):
        add("renewable", 40, draw.number(100, 500), bus=draw.one(buses), profile="new sun")
        running = {"marginal_cost": draw.number(20, 70), "co2_t_per_mwh": 0.5}
        running |= draw.cells(0.4, profile="heat")
        add("generator", 30, draw.number(60, 400), bus=draw.one(buses), **running)
    for line in tables.lines:
        for _ in range(draw.whole(1, 2) * ("limit_mw" in line)):
            add("line", 15, draw.number(3, 60), branch=line["line"])
    for link in tables.links:
        add("link", 20, draw.number(3, 60), branch=link["link"])
    return tables
