"""Runs every check on an outcome."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType

from esmarket.case import Case
from esmarket.results.audit.blocks import Blocks
from esmarket.results.audit.columns import Profiles
from esmarket.results.audit.grid import GridChecks
from esmarket.results.audit.outages import OutageChecks
from esmarket.results.audit.plan import check_plan
from esmarket.results.audit.plants import Plants, PlantsOnDay, existing_fleet, new_fleet
from esmarket.results.audit.projects import ProjectChecks, check_sizes
from esmarket.results.audit.reserves import ReserveChecks
from esmarket.results.audit.resources import ResourceChecks
from esmarket.results.audit.rules import Rules
from esmarket.results.audit.tally import Tally
from esmarket.results.audit.units import UnitChecks
from esmarket.settings import SECURITY, Project, Storage, require_choice, require_commitment
from esmarket.solution import Operation, Outcome

POLICY = "spillage_policy"
NO_BLOCKS: Mapping[str, object] = MappingProxyType({})


class Auditor:
    """Checks outcomes of one case, which is already scaled by its scenario.

    `fixed_penalty` is the price of fixed spillage, or None when a user's policy, given as
    `blocks["spillage_policy"]`, sets it. The costs, injections and supplies of users' blocks are
    taken as reported. A block vouches for them with `check(case, operation) -> list[str]` or
    `check_plant(plant) -> list[str]`, and `notices` names each block that has neither. `projects`
    are all that the study declares: those of the case's table, and the blocks' own.
    """

    def __init__(
        self,
        case: Case,
        *,
        commitment: bool | str,
        vors: float,
        fixed_penalty: float | None,
        blocks: Mapping[str, object] = NO_BLOCKS,
        security: str = "none",
        carbon_price: float = 0.0,
        projects: Sequence[Project] = (),
    ) -> None:
        if fixed_penalty is None and POLICY not in blocks:
            raise ValueError(f"Give either fixed_penalty or blocks[{POLICY!r}].")
        require_commitment(commitment)
        require_choice("security", security, SECURITY)
        self._case, self._buses, self._declared = case, case.buses, projects
        self._profiles = Profiles(case.profiles)
        self._units = UnitChecks(case, self._profiles, commitment, carbon_price)
        self._resources = ResourceChecks(case, self._profiles, vors, fixed_penalty or 0.0)
        self._projects = ProjectChecks(case, self._profiles, vors, carbon_price)
        self._existing = existing_fleet(case)
        self._reserves = ReserveChecks(case, self._profiles, self._units)
        self._grid = GridChecks(case)
        self._outages = None if security == "none" else OutageChecks(case, self._grid)
        users = {n: b for n, b in blocks.items() if n != POLICY or fixed_penalty is None}
        self._blocks = Blocks(case, users)
        self.notices = self._blocks.notices

    def check(self, outcome: Outcome, storage: Storage | Sequence[Storage]) -> None:
        """Raise `AuditError` at the first rule that the outcome breaks."""
        _check_weights(outcome)
        technologies = [storage] if isinstance(storage, Storage) else list(storage)
        new = new_fleet(outcome.plan.sites, check_plan(self._buses, outcome, technologies))
        sizes = check_sizes(outcome, self._declared, technologies[0])
        for day in outcome.days:
            self._check_day(day, new, sizes)

    def _check_day(self, day: Operation, new: Plants, sizes: dict[str, float]) -> None:
        rules, tally = Rules(day.date), Tally(self._case)
        profiles = self._profiles.of_day(rules, day.date)
        headroom = self._units.check(rules, day, profiles, tally)
        self._resources.check(rules, day, profiles, tally)
        of_projects = self._projects.check(rules, day, sizes, profiles, tally)
        fleets = [PlantsOnDay(rules, day, fleet) for fleet in (new, self._existing)]
        for each in fleets:
            each.check(rules, self._buses.index, tally)
        requirements = self._reserves.requirements(rules, day)
        supplied_mw = self._blocks.check(rules, day, fleets, requirements, tally)
        self._reserves.check(
            rules, day, profiles, headroom, of_projects, fleets, supplied_mw, tally
        )
        flow_mw = self._grid.check(rules, day, tally)
        if self._outages is not None:
            self._outages.check(rules, flow_mw, tally.added_line_mw)
        tally.compare(rules, day)
        self._blocks.check_plant_costs(rules, day, fleets)


def _check_weights(outcome: Outcome) -> None:
    rules = Rules("the days")
    weights = [day.weight for day in outcome.days]
    if len({day.date for day in outcome.days}) < len(outcome.days):
        rules.fail("a day appears twice")
    if not all(weight > 0 for weight in weights):
        rules.fail("a weight is not positive")
    if not abs(sum(weights) - 1) <= 1e-9:
        rules.fail(f"the weights sum to {sum(weights):.10g}, and should sum to 1")


def audit(
    case: Case,
    outcome: Outcome,
    storage: Storage | Sequence[Storage],
    *,
    commitment: bool | str,
    vors: float,
    fixed_penalty: float | None,
    blocks: Mapping[str, object] = NO_BLOCKS,
    security: str = "none",
) -> list[str]:
    """Check one outcome as `Auditor` does, and return the notices."""
    auditor = Auditor(
        case,
        commitment=commitment,
        vors=vors,
        fixed_penalty=fixed_penalty,
        blocks=blocks,
        security=security,
    )
    auditor.check(outcome, storage)
    return auditor.notices
