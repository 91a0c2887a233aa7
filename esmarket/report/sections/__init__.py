"""The sections of the report. Each module yields those that the study has the numbers for."""

from esmarket.report.content import Section
from esmarket.report.sections import (
    backcast,
    base_case,
    congestion,
    dispatch,
    first_look,
    front,
    gains,
    iterations,
    owners,
    points,
    projects,
    replay,
    revenue,
    siting,
    trends,
)
from esmarket.report.study import Study

_IN_ORDER = (
    projects,
    owners,
    front,
    siting,
    trends,
    revenue,
    gains,
    iterations,
    replay,
    backcast,
    dispatch,
    congestion,
)


def all_sections(study: Study) -> list[Section]:
    if study.points.empty:
        return []
    # With nothing built, the base case is the result.
    order = (base_case, *_IN_ORDER) if study.built.empty else (*_IN_ORDER, base_case)
    return [
        section for module in (first_look, *order, points) for section in module.sections(study)
    ]
