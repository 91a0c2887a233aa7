"""A low-cost plan that pays its way: the minimum-profit constraint that the paper calls for."""

from dataclasses import dataclass, replace

from esmarket import Decision, EsmarketError, Market, Plan


@dataclass(frozen=True)
class ReturnFloor:
    """The cheapest plan found whose market profit is at least `floor` times its investment.

    A planner builds until the last MW just pays, so a mark-up on capital leaves the plants more
    profitable. This bisects on that mark-up. It is a search, so it never claims to be optimal.
    """

    floor: float = 1.0
    rounds: int = 6

    def __post_init__(self) -> None:
        if not (self.floor >= 0 and self.rounds >= 1):
            raise EsmarketError("return_floor needs floor >= 0 and rounds >= 1.")

    def decide(self, market: Market) -> Decision:
        passed, rows = [], []
        too_low, enough, markup = 1.0, 2 * max(self.floor, 1.0), 1.0
        for _ in range(int(self.rounds)):
            planned = market.optimise(
                lambda m, markup=markup: m.operating_cost + markup * m.investment_cost
            )
            cleared = market.clear(planned)
            pays = cleared.profit >= self.floor * cleared.outcome.investment_cost
            rows.append(
                {"markup": markup, "power_mw": planned.plan.power_mw, "profit": cleared.profit}
            )
            if pays:
                passed.append(planned)
            too_low, enough = (too_low, markup) if pays else (markup, enough)
            if enough == 1.0 or market.out_of_time:  # the planner's own plan pays
                break
            markup = (too_low + enough) / 2

        # Later rounds can teach the operator cheaper commitments, so judge each plan once more.
        options = [market.adopt(Plan())]
        for planned in passed:
            cleared = market.clear(planned)
            if cleared.profit >= self.floor * cleared.outcome.investment_cost:
                options.append(market.adopt(planned))
        return replace(min(options, key=lambda option: option.objective), iterations=rows)
