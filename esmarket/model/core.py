"""The core: builds each block of a day in turn, and collects the terms that it contributes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pyomo.environ as pyo

from esmarket.case import Case
from esmarket.errors import EsmarketError, PluginError
from esmarket.model.block import Block, DayModel, Terms, name_of
from esmarket.model.demand import Demand
from esmarket.model.hydro import Hydro
from esmarket.model.network import Links
from esmarket.model.resources import Resources
from esmarket.model.spillage import SpillagePolicy
from esmarket.model.thermal import Thermal

POLICY = "spillage_policy"


def operating_blocks(
    commitment: bool, spillage: SpillagePolicy, extra: Sequence[Block]
) -> dict[str, Block]:
    """The blocks of a day by name, in the order in which they are built."""
    if not hasattr(spillage, "vors"):
        raise PluginError(f"The spillage policy {name_of(spillage)} needs a `vors` field.")
    blocks: dict[str, Block] = {
        "thermal": Thermal(commitment),
        "links": Links(),
        "hydro": Hydro(),
        "resources": Resources(spillage.vors),
        "demand": Demand(),
        POLICY: spillage,
    }
    for block in extra:
        name = name_of(block)
        if name in blocks or name == "network":
            raise PluginError(f"There is already a block named {name}; give this one a `name`.")
        blocks[name] = block
    return blocks


def is_users(block: Block) -> bool:
    return not type(block).__module__.startswith("esmarket.")


def build_blocks(
    model: pyo.ConcreteModel, blocks: Mapping[str, Block], case: Case, date: str
) -> dict[str, Terms]:
    """Add the blocks to the model, each under its name."""
    day = DayModel(case, date, model)
    terms = {}
    for name, block in blocks.items():
        day.terms = terms[name] = Terms()
        try:
            model.add_component(name, pyo.Block())
            block.build(model.component(name), day)
        except Exception as error:
            if not is_users(block):
                raise
            cause = error if isinstance(error, EsmarketError) else repr(error)
            raise PluginError(f"The block {name_of(block)} failed: {cause}") from error
    return terms
