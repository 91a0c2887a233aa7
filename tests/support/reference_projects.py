"""The projects of the reference solver."""

import math

from tests.support.reference_day import HOURS


class Project:
    def __init__(self, lp, row, size_mw=None):
        """Without `size_mw`, the size is free within the row's limits."""
        self.row, self.size = row, size_mw
        if size_mw is None and "block_mw" in row:
            most = math.floor(row["max_mw"] / row["block_mw"])
            self.size = row["block_mw"] * lp.variable(0, most, whole=True)
        elif size_mw is None:
            self.size = lp.variable(0, row["max_mw"])

    def daily_cost(self, storages_rate):
        row = self.row
        rate, years = row.get("discount_rate", storages_rate), row["lifetime_years"]
        annuity = rate / (1 - (1 + rate) ** -years) if rate else 1 / years
        return self.size * (
            1000 * row["cost_per_kw"] * (annuity + row.get("fixed_om_share", 0)) / 365
        )

    def added_to(self, kind, branch):
        return self.size if (self.row["kind"], self.row.get("branch")) == (kind, branch) else 0

    def run(self, day, vors, carbon_price):
        lp, row, side = day.lp, self.row, self.row["project"]
        if row["kind"] in ("line", "link"):
            return

        def most_mw(product):
            has_offers = any(x["reserve"] == product["reserve"] for x in day.tables.reserve_offers)
            may = row["kind"] == "generator" and day.in_area(row["bus"], product)
            return math.inf if may and not has_offers else 0

        available = [share * self.size for share in day.factor(row, "profile")]
        output = [lp.variable() for _ in HOURS]
        up, down = day.hold(side, "project_reserve_mw", most_mw)
        for t in HOURS:
            lp.at_most(output[t] + sum(mw[t] for _, mw in up), available[t])
            lp.at_most(sum(mw[t] for _, mw in down), output[t])
        day.sell(side, row["bus"], output)
        if row["kind"] == "renewable":
            day.spend(side, "renewable_spill", vors * (sum(available) - sum(output)))
        else:
            rate = row.get("co2_t_per_mwh", 0)
            cost = row.get("marginal_cost", 0) + carbon_price * rate
            day.spend(side, "generation", cost * sum(output))
