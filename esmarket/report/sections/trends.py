"""Each quantity along each swept setting (Figs. 2–7, 9–10, 12–13, 15–16, 18–19, 22, 25–26)."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from esmarket.report.content import PANEL, Chart, Section
from esmarket.report.drawing import BLUE, GREY, legend_above, quantity_axis
from esmarket.report.series import style_series
from esmarket.report.study import Study
from esmarket.report.sweep import Level, Setting, describe, group, nouns
from esmarket.report.words import dollars, listed, percent, short


@dataclass(frozen=True)
class Quantity:
    column: str
    title: str
    axis: str
    threshold: float | None = None  # a level worth a line, such as breaking even


_OF_PLAN = (
    Quantity("power_mw", "Power rating", "Power, all sites (MW)"),
    Quantity("energy_mwh", "Energy rating", "Energy, all sites (MWh)"),
    Quantity("savings", "Savings", "Savings in operating cost ($/day)"),
    Quantity("fuel_savings_percent", "Fuel savings", "Fuel savings (% of base cost)"),
    Quantity("net_benefit", "Net benefit", "Savings less investment ($/day)"),
    Quantity("profit", "Operating profit", "Operating profit ($/day)"),
    Quantity("rate_of_return", "Rate of return", "Profit ÷ investment (1 pays back)", 1),
)
_AT_MARKET_PRICES = (
    Quantity("market_profit", "Profit at market prices", "Market profit ($/day)"),
    Quantity("market_return", "Return at market prices", "Market profit ÷ investment", 1),
)
_OF_PROJECTS = (
    Quantity("project_cost", "Project cost", "Cost of the projects ($/day)"),
    Quantity("project_profit", "Projects' profit", "Market profit of the projects ($/day)"),
)
_OF_WHOLE_PLAN = ("savings", "fuel_savings_percent", "net_benefit")
_EMISSIONS = Quantity("emissions_t", "Emissions", "CO₂ emitted (t/day)")
_SPILL_CUT = Quantity("spill_cut_mwh", "Reduction of spillage", "Renewable spill avoided (MWh/day)")
_OF_SYSTEM = (
    Quantity("renewable_spill_mwh", "Renewable spillage", "Renewable energy spilled (MWh/day)"),
    Quantity("congestion_surplus", "Congestion surplus", "Congestion surplus ($/day)"),
)
_OPERATING_COST = Quantity("operating_cost", "Operating cost", "Generation and penalties ($/day)")
_OF_SPILLAGE_POLICY = (
    Quantity("generation_cost", "Generation cost", "Generation cost ($/day)"),
    Quantity(
        "renewable_spill_cost", "Cost of renewable spillage", "Renewable spillage cost ($/day)"
    ),
    Quantity("fixed_spill_cost", "Cost of fixed spillage", "Fixed spillage cost ($/day)"),
    Quantity("fixed_spill_mwh", "Fixed spillage", "Fixed energy spilled (MWh/day)"),
)
_MOST_TICKS = 9
_FLAT = 0.02  # of its size: a quantity that moves less gets no panel on the page
_ON_THE_FRONT = ("savings", "net_benefit", "profit")


class Trend:
    """The series along one setting, each holding every other setting constant."""

    def __init__(self, study: Study, setting: Setting) -> None:
        self.points, self.setting = study.points, setting
        held = [each for each in study.settings if not setting.fixes(each)]
        self.rows = [row for row, value in enumerate(setting.values) if value is not None]
        self.levels = levels = setting.levels
        self.on_axis = setting.spelled if setting.numeric else (setting,)
        steps = np.diff(levels) if setting.numeric else np.zeros(0)
        self.to_scale = len(steps) > 0 and steps.max() <= 8 * steps.min()
        place = dict(zip(levels, levels if self.to_scale else range(len(levels)), strict=True))
        self.x = {row: place[setting.values[row]] for row in self.rows}
        self.series = [sorted(rows, key=self.x.__getitem__) for rows in group(self.rows, held)]
        self.styles = style_series(self.series, held)
        self.ticks = [(place[level], self._tick(level)) for level in levels]
        self.ticks = self.ticks[:: -(-len(levels) // _MOST_TICKS) or 1]

    @property
    def has_lines(self) -> bool:
        return any(len(rows) > 1 for rows in self.series)

    @property
    def slanted(self) -> bool:
        """Whether the ticks are too long to stand side by side."""
        return len(self.ticks) * (max(len(text) for _, text in self.ticks) + 1) > 42

    @property
    def moves_base(self) -> bool:
        return any(self.points["base"].iloc[rows].nunique() > 1 for rows in self.series)

    def is_flat(self, quantity: Quantity) -> bool:
        values = self.points[quantity.column]
        moves = max(np.nan_to_num(values[rows].max() - values[rows].min()) for rows in self.series)
        return bool(moves < _FLAT * values[self.rows].abs().max())

    def follows(self, quantity: Quantity, other: Quantity) -> bool:
        """Whether one's panel would be the other's again, in other units."""
        own, others = (self.points[each.column][self.rows] for each in (quantity, other))
        return bool(np.allclose(own / own.abs().max(), others / others.abs().max(), atol=_FLAT))

    def chart(self, quantity: Quantity, name: str) -> Chart:
        key_height = 0.14 * -(-len(self.styles.key) // 2)
        size = (PANEL[0], PANEL[1] + key_height + 0.35 * self.slanted)
        return Chart(name, quantity.title, partial(self._draw, quantity), size)

    def _tick(self, level: Level) -> str:
        row = self.setting.values.index(level)
        return short(" / ".join(each.tick(each.values[row]) for each in self.on_axis), 20)

    def _draw(self, quantity: Quantity, figure: Figure) -> None:
        ax = figure.subplots()
        values = self.points[quantity.column].to_numpy().round(6)
        for rows, look in zip(self.series, self.styles.lines, strict=True):
            x = [self.x[row] for row in rows]
            if self.setting.numeric or len(self.series) > 1:
                ax.plot(x, values[rows], **look)
            else:
                ax.bar(x, values[rows], width=0.6, color=BLUE)
                for place in np.array(x)[np.isnan(values[rows])]:  # or it would read as zero
                    ax.text(place, 0, "n/a", ha="center", va="bottom", color=GREY)
        high = ax.get_ylim()[1]
        if quantity.threshold is not None:
            ax.axhline(quantity.threshold, color=GREY, linewidth=0.8, linestyle="--")
        elif np.nanmin(values) < 0 < high:
            ax.axhline(0, color=GREY, linewidth=0.7, zorder=1)
        quantity_axis(ax, "y", quantity.axis)
        places, texts = zip(*self.ticks, strict=True)
        if self.slanted:
            ax.set_xticks(places, texts, rotation=30, ha="right", rotation_mode="anchor")
        else:
            ax.set_xticks(places, texts)
        if not self.to_scale:
            ax.set_xlim(-0.5, len(self.levels) - 0.5)
        title = " / ".join(short(each.title, 40) for each in self.on_axis)
        uneven = self.setting.numeric and not self.to_scale
        ax.set_xlabel(textwrap.fill(title + (" (not to scale)" if uneven else ""), 46))
        legend_above(ax, self.styles.key)


def sections(study: Study) -> Iterator[Section]:
    trends = _trends(study)
    slugs = [trend.setting.slug for trend in trends]
    for index, trend in enumerate(trends):
        slug = slugs[index] if slugs.count(slugs[index]) == 1 else f"{slugs[index]}_{index}"
        title = f"By {nouns([trend.setting]) or 'point'}"
        section = Section(f"by_{slug}", title, [_in_step(trend.setting)])
        slack = (study.points["objective"] - study.points["bound"]).max()
        if trend.moves_base and slack >= 1:
            section.paragraphs.append(
                "Each value here has a base case of its own, and the points are solved to within "
                f"{dollars(slack)} a day. A smaller difference between them may be the solver's."
            )
        if study.has_projects:
            section.paragraphs.append("Savings and net benefit count the projects too.")
        section.paragraphs.append(_on_jumps(study))
        _add_panels(section, study, trend, slug)
        if section.charts:
            yield section


def _on_jumps(study: Study) -> str:
    smaller, larger = study.points["market_profit"], study.points["market_profit_low"]
    # Storage may earn more when the projects beside it grow too.
    rises = study.has_projects and (smaller < 0.99 * larger).any()
    if not rises and not (larger < 0.99 * smaller).any():
        return ""
    side = "with each plan 0.01% smaller" if rises else "at the favourable side"
    return (
        f"Some plans sit where prices jump. Their market profit is drawn {side}; Promised and "
        "realised profit shows both sides."
    )


def _add_panels(section: Section, study: Study, trend: Trend, slug: str) -> None:
    nil, flat, shown = [], [], list[Quantity]()
    for quantity in _quantities(study, trend):
        values = study.points[quantity.column].iloc[trend.rows].dropna()
        if not (values.abs() > 1e-6).any():
            nil += [quantity.title.lower()] * bool(len(values))
            continue
        if trend.is_flat(quantity):
            flat.append(quantity.title.lower())
        elif not any(trend.follows(quantity, other) for other in shown):
            shown.append(quantity)
        on_front = trend.setting.key == "beta" and quantity.column in _ON_THE_FRONT
        chart = trend.chart(quantity, f"{quantity.column}_by_{slug}")
        section.charts.append(replace(chart, on_page=quantity in shown and not on_front))
    section.paragraphs += [
        trend.styles.note,
        f"These move by under {percent(_FLAT)}: {listed(flat)}." if flat else "",
        f"Zero throughout: {listed(nil)}." if nil else "",
    ]


def _trends(study: Study) -> list[Trend]:
    trends = [Trend(study, setting) for setting in study.settings if len(setting.levels) > 1]
    trends = [trend for trend in trends if trend.has_lines]
    if not trends and len(study.points) > 1:
        return [Trend(study, Setting("name", tuple(study.points["label"])))]
    trends.sort(key=lambda trend: (not trend.setting.numeric, -len(trend.levels)))
    # A choice that is already told apart by the lines of a numeric setting needs no axis.
    if any(
        t.setting.numeric and len(t.rows) == len(study.points) and not t.styles.note for t in trends
    ):
        return [trend for trend in trends if trend.setting.numeric]
    return trends


def _quantities(study: Study, trend: Trend) -> Sequence[Quantity]:
    prices_carbon = any(study.carbon_price(point) for _, point in study.points.iterrows())
    emissions = [_EMISSIONS] * (prices_carbon or study.has_projects)
    if study.built.empty:
        return (*_OF_SPILLAGE_POLICY, *_OF_SYSTEM, _OPERATING_COST, *emissions)
    policy_swept = any(setting.key == "spillage" for setting in study.swept)
    at_market = np.allclose(study.points["profit"], study.points["market_profit"], rtol=1e-3)
    of_plan = [*_OF_PLAN, *(() if at_market else _AT_MARKET_PRICES)]
    if study.has_projects:
        whole = [each for each in of_plan if each.column in _OF_WHOLE_PLAN]
        of_storage = [
            replace(each, title=f"Storage's {each.title.lower()}")
            for each in of_plan
            if each not in whole and len(study.with_storage)
        ]
        of_plan = [*whole, *of_storage, *_OF_PROJECTS]
    return (
        *of_plan,
        *emissions,
        _SPILL_CUT,
        *_OF_SYSTEM,
        *([_OPERATING_COST] if trend.moves_base else []),
        *(_OF_SPILLAGE_POLICY if policy_swept and trend.moves_base else []),
    )


def _in_step(setting: Setting) -> str:
    """The values of the settings that change along with this one."""
    if not setting.companions or setting.numeric:
        return ""
    pairs = [
        f"{setting.phrase(level)} ({also})"
        for level in setting.levels
        if (also := describe(setting.values.index(level), setting.companions))
    ]
    return f"These settings move together: {listed(pairs)}."
