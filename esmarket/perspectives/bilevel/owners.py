"""The owners who compete, as a user describes them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esmarket.errors import SettingError
from esmarket.perspectives.bilevel.cleared_plans import ClearedPlans
from esmarket.perspectives.bilevel.investor import Investor
from esmarket.perspectives.candidates import candidate_buses
from esmarket.settings import Storage, require_choice

COSTS = ("cost_per_kw", "cost_per_kwh", "lifetime_years", "discount_rate", "fixed_om_share")
PLACES = ("candidate_buses", "candidate_areas")


@dataclass(frozen=True)
class Owner:
    """An investor. What it leaves out is as in the study.

    It also holds the generators, resources and plants that have its name in the case's `owner`
    column. `technologies` lists those of the study's that it may build, or maps each of them to
    costs and candidates of its own. `projects` lists those that it may build: by default, all.
    """

    name: str
    _: dataclasses.KW_ONLY
    cost_per_kw: float | None = None
    cost_per_kwh: float | None = None
    lifetime_years: float | None = None
    discount_rate: float | None = None
    fixed_om_share: float | None = None
    candidate_buses: Any = None
    candidate_areas: Any = None
    technologies: Any = None
    projects: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str | int) or not str(self.name).strip():
            raise SettingError(f"perspective.owners: {self.name!r} is no name for an owner.")
        object.__setattr__(self, "name", str(self.name))
        with self._blamed():
            for name in ("", *self._by_technology()):
                self._own(Storage(name=name))

    def investor(self, cleared: ClearedPlans) -> Investor:
        """Its problem while no one else builds."""
        market, is_open = cleared.market, np.zeros(len(cleared.buses), bool)
        with self._blamed():
            for name in self._by_technology():
                require_choice("technologies", name, market.candidates_of)
            technologies = [self._own(each) for each in market.technologies]
            for k, each in enumerate(technologies):
                if self.technologies is None or each.name in self._by_technology():
                    buses = candidate_buses(market.case, each)
                    is_open |= (cleared.technology == k) & np.isin(cleared.buses, buses)
                    if closed := set(each.candidate_buses or ()) - set(market.candidates):
                        raise SettingError(f"bus {min(closed)!r} is not a candidate of the study.")
            offered = [each.name for each in market.projects]
            own = (
                offered
                if self.projects is None
                else [str(x) for x, _ in _named(self.projects, "projects")]
            )
            for name in own:
                require_choice("projects", name, offered)
            is_open[cleared.is_project] = [name in own for name in offered]
        costs = cleared.block_costs(technologies)
        return Investor(
            cleared, costs, is_open & (cleared.most > 0), cleared.nothing, owner=self.name
        )

    def _own(self, storage: Storage) -> Storage:
        own = {key: getattr(self, key) for key in (*COSTS, *PLACES)}
        for key, value in self._by_technology().get(storage.name, {}).items():
            require_choice(f"a setting of {storage.name}", key, own)
            own[key] = value
        changes = {key: value for key, value in own.items() if value is not None}
        if changes.keys() & PLACES:
            changes = dict.fromkeys(PLACES) | changes
        return replace(storage, **changes)

    def _by_technology(self) -> dict[str, Mapping[str, Any]]:
        return dict(_named(self.technologies, "technologies"))

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except SettingError as error:
            cause = str(error).replace("storage.", "")
            raise SettingError(f"The owner {self.name}: {cause}") from None


def read_owners(given: Any) -> tuple[Owner, ...]:
    """From `Owner`s, names, or mappings from each name to its settings."""
    known, owners = [each.name for each in dataclasses.fields(Owner)][1:], []
    for item in given if isinstance(given, list | tuple) else [given]:
        if isinstance(item, Owner):
            owners.append(item)
            continue
        for name, settings in _named(item, "perspective.owners"):
            own = dict(settings)
            if isinstance(own.get("storage"), Mapping):
                own |= own.pop("storage")
            own = {str(key).removeprefix("storage."): value for key, value in own.items()}
            for key in own:
                require_choice(f"A setting of the owner {name}", key, known)
            owners.append(Owner(name, **own))
    names = [each.name for each in owners]
    if not names or len(set(names)) < len(names):
        raise SettingError("perspective.owners must name at least one owner, and each only once.")
    return tuple(owners)


def _named(given: Any, what: str) -> Iterator[tuple[Any, Mapping[str, Any]]]:
    """Names with their settings, from a name, a mapping, or a list of those."""
    if isinstance(given, list | tuple):
        for item in given:
            yield from _named(item, what)
    elif isinstance(given, Mapping) and isinstance(given.get("name"), str | int):
        yield given["name"], {key: value for key, value in given.items() if key != "name"}
    elif isinstance(given, Mapping):
        for name, settings in given.items():
            if not isinstance(settings, Mapping | None):
                raise SettingError(f"{what}: {name} must hold settings; got {settings!r}.")
            yield name, settings or {}
    elif given is not None:
        yield given, {}
