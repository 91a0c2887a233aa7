"""The report as one HTML page."""

from __future__ import annotations

import re
from collections.abc import Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from esmarket.report.answer import answer
from esmarket.report.certainty import cautions, notices_of_other_points
from esmarket.report.content import Chart, Section, Table
from esmarket.report.drawing import render_chart
from esmarket.report.sections import all_sections
from esmarket.report.study import Study
from esmarket.results.tables import Results


def render_page(results: Results) -> str:
    study = Study(results)
    sections = all_sections(study)
    failures = study.table("failures")
    if len(failures):
        cells = {heading: list(failures[heading.lower()]) for heading in ("Point", "Name", "Error")}
        table = Table("What went wrong", cells, ["Name", "Error"])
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
        inline_svg=_inline_svg,
    )


def _inline_svg(chart: Chart) -> Markup:
    """Matplotlib escapes all text, so its SVG is safe to set in the page as it is."""
    svg = render_chart(chart, "svg").decode()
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
