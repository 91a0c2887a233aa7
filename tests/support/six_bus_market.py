"""The values of the case six_bus_market, which a separate solver found."""

from dataclasses import replace

from esmarket.settings import Storage

BATTERY = Storage(
    name="li_ion",
    rated_at="grid",
    cost_per_kw=200,
    cost_per_kwh=60,
    cycle_cost=2,
    duration_h=4,
    max_duration_h=4,
    fixed_om_share=0.025,
    round_trip_efficiency=0.85,
    lifetime_years=15,
    exclusive=False,
)
LOW_COST = Storage(name="lic", max_energy_mwh=120, exclusive=False)
NOTHING = Storage(max_sites=0)
# technologies, security, objective
OBJECTIVES = [
    ([NOTHING], "none", 96_603.39),
    ([NOTHING], "n_1", 97_738.46),
    ([replace(LOW_COST, max_sites=2)], "none", 94_066.70),
    ([replace(BATTERY, max_sites=2, max_energy_mwh=200)], "none", 90_637.25),
    (
        [replace(BATTERY, max_sites=1, max_energy_mwh=40), replace(LOW_COST, max_sites=1)],
        "none",
        93_784.61,
    ),
]
GIVEN_BATTERY = {"B4": (25, 100)}
GIVEN_VALUES = {"operating_cost": 89_564.63, "investment_cost": 3_656.89, "market_profit": 6_110.33}
# With no new storage, by date, hour and reserve.
RESERVE_PRICES = {
    ("2030-04-15", 19, "spin"): 83.838,
    ("2030-04-15", 3, "spin"): 1.0,
    ("2030-04-14", 12, "lower"): 19.67,
}
