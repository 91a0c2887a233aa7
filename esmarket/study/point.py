"""One point of a study: every setting but the case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from esmarket.model.block import Block
from esmarket.model.spillage import SameAsRenewable, SpillagePolicy
from esmarket.perspectives.centralized import Centralized
from esmarket.perspectives.protocol import Perspective
from esmarket.settings import (
    METHODS,
    Scenario,
    Solver,
    Storage,
    require_choice,
    require_flag,
    require_number,
)


@dataclass(frozen=True, kw_only=True)
class Point:
    """Points that differ only in `perspective` and `storage` share one base case."""

    perspective: Perspective = Centralized()
    storage: Storage = Storage()
    spillage: SpillagePolicy = SameAsRenewable()
    scenario: Scenario = Scenario()
    blocks: tuple[Block, ...] = ()
    days: int | None = None  # None: the case's own days, or else 5
    commitment: bool = True
    method: str = "auto"
    solver: Solver = Solver()
    name: str = ""  # made from `labels` when empty
    labels: Mapping[str, Any] = field(default_factory=dict)  # swept settings, by dotted key

    def __post_init__(self) -> None:
        require_number("days.count", self.days, at_least=1, whole=True, optional=True)
        require_flag("commitment", self.commitment)
        require_choice("method", self.method, METHODS)
        object.__setattr__(self, "blocks", tuple(self.blocks))
