"""The report as one HTML page."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from esmarket.report.answer import answer
from esmarket.report.certainty import cautions, notices_of_other_points
from esmarket.report.content import Chart, PageTable, Section
from esmarket.report.drawing import render_chart
from esmarket.report.parallel import Drawing, draw_from_both_ends
from esmarket.report.sections import all_sections
from esmarket.report.sections.front import pareto_chart
from esmarket.report.study import Study
from esmarket.results.tables import Results


def render_page(results: Results) -> str:
    study = Study(results)
    sections = _on_page(study)
    return _page(study, sections, [draw() for draw in _drawings(sections)])


def render_page_and_front(results: Results, on_two_cores: bool) -> tuple[str, bytes]:
    study = Study(results)
    sections = _on_page(study)
    drawings = _drawings(sections)
    drawings.append(partial(render_chart, pareto_chart(study), "png"))
    *svgs, front = draw_from_both_ends(drawings) if on_two_cores else [draw() for draw in drawings]
    return _page(study, sections, svgs), front


def _on_page(study: Study) -> list[Section]:
    return [
        replace(section, charts=[chart for chart in section.charts if chart.on_page])
        for section in all_sections(study)
    ]


def _drawings(sections: list[Section]) -> list[Drawing]:
    return [partial(render_chart, chart, "svg") for each in sections for chart in each.charts]


def _page(study: Study, sections: list[Section], svgs: list[bytes]) -> str:
    results, unused = study.results, iter(svgs)
    failures = study.table("failures")
    if len(failures):
        cells = {heading: list(failures[heading.lower()]) for heading in ("Point", "Name", "Error")}
        table = PageTable("What went wrong", cells, ["Name", "Error"])
        sections.insert(0, Section("failures", "Failed points", tables=[table]))
    case = results.about.get("case") or {}
    templates = Environment(
        loader=PackageLoader("esmarket.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("report.html").render(
        name=results.about.get("name") or "Study",
        case={key: case.get(key) or "" for key in ("name", "description", "fingerprint")},
        sources=_sources(case.get("sources")),
        versions=_lines(results.about.get("versions")),
        answer=answer(study),
        cautions=list(cautions(study)),
        other_notices=notices_of_other_points(study),
        sections=sections,
        has_projects=study.has_projects,
        has_bids=study.has_demand_response,
        inline_svg=lambda chart: _inline_svg(chart, next(unused).decode()),
    )


def _inline_svg(chart: Chart, svg: str) -> Markup:
    """Matplotlib escapes all text, so its SVG is safe to set in the page as it is."""
    svg = svg[svg.index("<svg") + len("<svg") :]
    # Every figure numbers its groups from 1, and the ids of one page must differ.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    return Markup(f'<svg role="img" aria-label="{escape(chart.title)}"{svg}')


def _sources(sources: object) -> list[tuple[str, str]]:
    """Each source's credit, and the notice that its licence asks for."""
    found = []
    for source in sources if isinstance(sources, list | tuple) else _lines(sources):
        fields = dict(source) if isinstance(source, Mapping) else {"title": source}
        notice = " ".join(_lines(fields.pop("notice", None)))
        found.append((" · ".join(_lines(list(fields.values()))), notice))
    return found


def _lines(value: object) -> list[str]:
    """Lines of text, however the value nests them."""
    if isinstance(value, Mapping):
        return [f"{key}: {'; '.join(_lines(each))}" for key, each in value.items()]
    if isinstance(value, list | tuple):
        return ["; ".join(_lines(each)) for each in value]
    return [] if value is None or value == "" else [str(value)]
