"""Emissions, and the price that whoever emits pays for them."""

from __future__ import annotations

from esmarket.case import Case
from esmarket.model.block import Expression


def has_emission_rates(case: Case) -> bool:
    """Without any, emissions are not known, which is not the same as none."""
    return any(case.table(name)["co2_t_per_mwh"].any() for name in ("generators", "projects"))


def carbon_cost(price: float, tonnes: Expression) -> Expression:
    """It is part of the cost of generation, and no factor or cost profile scales it."""
    return price * tonnes if price else 0.0
