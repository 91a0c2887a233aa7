"""What a result keeps of each point's settings, for the report and for exporting a plan."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from esmarket.results.tables import Results
    from esmarket.study.point import Point

# Keys of `about`. Each holds a list, by point. The first release kept only the efficiency.
TECHNOLOGIES, OPERATION, EFFICIENCIES = "technologies", "operation", "storage_efficiency"
PROJECTS = "projects"  # how many of each kind are on offer


def record_of(points: Sequence[Point]) -> dict[str, Any]:
    """The candidates are left out: they can be thousands."""
    return {
        TECHNOLOGIES: [
            [
                {key: value for key, value in vars(each).items() if "candidate" not in key}
                for each in point.buildable
            ]
            for point in points
        ],
        OPERATION: [
            {key: getattr(point, key) for key in ("commitment", "days", "reserves", "security")}
            | {"vors": point.spillage.vors, **vars(point.scenario)}
            for point in points
        ],
    }


def mixes_technologies(results: Results) -> bool:
    """Whether a point may build several technologies, so that each site must be named with one."""
    if any(len(each) > 1 for each in results.about.get(TECHNOLOGIES, [])):
        return True
    sites = results.sites
    return "technology" in sites and (sites.groupby("point")["technology"].nunique() > 1).any()
