"""A plan together with the technologies and projects that it names, and so its cost."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from esmarket.settings import Project, Storage
from esmarket.solution import Operation, Outcome, Plan, Site, SizedProject

Shares = list[tuple[int, float]]  # for each site: its plant, and its share of that plant


@dataclass(frozen=True)
class Portfolio:
    technologies: tuple[Storage, ...] = ()
    plan: Plan = Plan()
    projects: tuple[Project, ...] = ()

    def building(self, plan: Plan) -> Portfolio:
        return replace(self, plan=plan)

    def position_of(self, site: Site) -> int:
        """Of the site's technology. A site that names none has the first."""
        names = [each.name for each in self.technologies]
        return names.index(site.technology) if site.technology else 0

    def storage_of(self, site: Site) -> Storage:
        return self.technologies[self.position_of(site)]

    def daily_cost(self, site: Site) -> float:
        return self.storage_of(site).daily_cost(site.power_mw, site.energy_mwh)

    def project_of(self, sized: SizedProject) -> Project:
        return next(each for each in self.projects if each.name == sized.name)

    @property
    def investment_cost(self) -> float:
        return float(sum(map(self.daily_cost, self.plan.sites)))

    @property
    def project_cost(self) -> float:
        return float(sum(self.project_of(x).daily_cost(x.size_mw) for x in self.plan.projects))

    def outcome(self, days: Iterable[Operation]) -> Outcome:
        return Outcome(self.plan, tuple(days), self.investment_cost, self.project_cost)

    def pooled(self) -> tuple[Portfolio, Shares]:
        """Owners' sites of one technology and duration at one bus are shares of one plant."""

        def kind(site: Site) -> tuple[object, ...]:
            hours = round(site.energy_mwh / site.power_mw, 6) if site.power_mw else site.owner
            return site.bus, self.position_of(site), site.is_given, hours

        plants: dict[object, Site] = {}
        for site in self.plan.sites:
            if (plant := plants.setdefault(kind(site), site)) is not site:
                mw, mwh = plant.power_mw + site.power_mw, plant.energy_mwh + site.energy_mwh
                plants[kind(site)] = replace(plant, power_mw=mw, energy_mwh=mwh)
        position = {key: k for k, key in enumerate(plants)}
        shares = [
            (position[key], site.power_mw / plants[key].power_mw if site.power_mw else 1.0)
            for site, key in zip(self.plan.sites, map(kind, self.plan.sites), strict=True)
        ]
        return self.building(replace(self.plan, sites=tuple(plants.values()))), shares
