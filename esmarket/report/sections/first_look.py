"""The first figures: where storage is worth most, and whether the plans earn what they promise."""

from __future__ import annotations

from collections.abc import Iterator

from esmarket.report.content import Section
from esmarket.report.grid_map import map_section
from esmarket.report.sections.gains import profit_charts
from esmarket.report.study import Study


def sections(study: Study) -> Iterator[Section]:
    words, maps = map_section(study)
    if charts := [*maps, *profit_charts(study)]:
        title = "Where it is worth most" if maps else "Whether it pays"
        if study.has_projects:
            title = "On the map" if maps else "Whether storage pays"
        yield Section("grid_map", title, words, charts)
