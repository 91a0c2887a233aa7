"""Reading a report as a person would: its words, its tables and the lines of its figures."""

from html.parser import HTMLParser

from matplotlib.figure import Figure

from esmarket.report.answer import answer
from esmarket.report.certainty import cautions
from esmarket.report.drawing import chart_figure
from esmarket.report.sections import all_sections
from esmarket.report.study import Study


def opening(results) -> str:
    study = Study(results)
    said = answer(study)
    paragraphs = [text for _, texts in said.parts for text in texts]
    return " ".join([said.headline, said.scope, *cautions(study), *paragraphs])


def charts(results):
    return {chart.name: chart for each in all_sections(Study(results)) for chart in each.charts}


def table(results, title):
    tables = [table for each in all_sections(Study(results)) for table in each.tables]
    return next(table for table in tables if table.title.startswith(title))


def drawn(chart) -> Figure:
    with chart_figure(chart) as figure:
        return figure


def curves(ax):
    """The points of each line that is drawn from data."""
    lines = [line for line in ax.lines if line.get_transform() is ax.transData]
    return [line.get_xydata().tolist() for line in lines if line.get_linestyle() != "None"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.ids, self.words, self.figure_words, self._open = [], [], [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self._open = tag
        self.tags.append(tag)
        self.ids += [value for name, value in attrs if name == "id"]

    def handle_data(self, data):
        if data.strip() and self._open not in ("style", "script"):
            (self.figure_words if self._open == "text" else self.words).append(data.strip())
