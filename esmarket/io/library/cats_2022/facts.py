"""The published figures behind the case. docs/cases.md cites each; none is fitted to a price."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from esmarket.io.library.assumptions import GAS_HEAT_RATES

YEAR = 2022

# EIA's series N3045CA3, by month, from $/Mcf to $/MMBtu.
GAS_PRICES = np.array([7.00, 5.94, 5.57, 7.24, 8.90, 8.96, 8.25, 10.48, 10.70, 7.45, 9.27, 28.68])
GAS_PRICES /= 1.036
# $/MMBtu: the auctions of February, May and November in $/t, and EIA's 52.91 kg of CO2 an MMBtu.
CARBON_PRICE = (29.15 + 30.85 + 26.80) / 3 * 0.05291
OFFER_CAP = 1000.0  # $/MWh, CAISO's soft cap

# Net capacity over nameplate, of all gas plants in EIA's Electric Power Annual 2016, Table 4.3.
SUMMER_RATING, WINTER_RATING = 446_823.2 / 512_535.4, 479_805.1 / 512_535.4
SUMMER_MONTHS = (6, 7, 8, 9)
FORCED_OUTAGE_RATE = 0.05  # ReEDS
PRICES_SINCE_2011 = 292.655 / 224.939  # the consumer price index

BATTERY_ROUND_TRIP = 0.82  # EIA, the US fleet in 2019
SPINNING_SHARE = 0.03 / 2  # of load plus generation: half of WECC's contingency reserve
REGULATION_UP_MW, REGULATION_DOWN_MW = 617.0, 619.0  # CAISO's market monitor, for spring 2016


@dataclass(frozen=True)
class GasPlant:
    """One kind of gas plant."""

    label: str
    fuel_by_output: dict[float, float]  # as shares of both at full output: RTS-GMLC's medians
    variable_om: float  # $/MWh: NREL's Annual Technology Baseline 2024
    start_cost_2011: float  # $/MW: NREL's Western Wind and Solar Integration Study, phase 2
    maintenance: tuple[float, ...]  # the share that is out in each month: ReEDS

    @property
    def heat_rate(self) -> float:
        return GAS_HEAT_RATES[self.label]


COMBINED_CYCLE = "Natural Gas Fired Combined Cycle"
# fmt: off
_TURBINE_MAINTENANCE = (.045, .055, .102, .127, .093, .035, .016, .016, .054, .136, .118, .072)
GAS_PLANTS = {
    COMBINED_CYCLE: GasPlant(
        "combined_cycle", {0.41: 0.430, 0.75: 0.730, 1: 1}, 2.17, 81,
        (.050, .070, .177, .233, .154, .045, .018, .015, .057, .197, .176, .077),
    ),
    "Natural Gas Fired Combustion Turbine": GasPlant(
        "turbine", {0.49: 0.595, 0.75: 0.793, 1: 1}, 6.94, 67, _TURBINE_MAINTENANCE,
    ),
    "Natural Gas Steam Turbine": GasPlant(
        "steam", {0.14: 0.201, 0.75: 0.749, 1: 1}, 6.94, 86,
        (.074, .099, .205, .265, .198, .072, .037, .039, .104, .219, .203, .109),
    ),
    "Natural Gas Internal Combustion Engine": GasPlant(
        "engine", {0: 0, 0.5: 0.5, 1: 1}, 6.94, 0, _TURBINE_MAINTENANCE,
    ),
}

# MMBtu/MWh by EIA's plant code, for CAISO's measured plants from 90 MW that make no heat.
HEAT_RATES = {
    # Combined cycles
    260: 7.28, 358: 7.67, 50541: 12.48, 55151: 7.65, 55182: 7.07, 55295: 8.09, 55333: 7.19,
    55345: 7.14, 55393: 7.37, 55518: 7.21, 55656: 7.69, 55748: 9.11, 55933: 8.67, 55985: 7.07,
    56026: 8.16, 56041: 8.65, 56467: 7.43, 56476: 7.33, 56532: 7.33, 57978: 7.10, 62115: 6.94,
    62116: 6.84,
    # Turbines, engines and steam
    246: 8.75, 341: 17.07, 350: 11.85, 422: 10.39, 55541: 10.95, 55542: 10.60, 55698: 10.54,
    55807: 10.73, 55810: 11.58, 56143: 10.80, 56232: 10.32, 56239: 11.26, 56639: 11.23,
    56803: 9.35, 56914: 10.67, 57027: 10.54, 57267: 11.60, 57482: 9.57, 57483: 10.07,
    57515: 9.30, 57555: 9.80,
}
# fmt: on

# Summer MW of the combined cycles that the grid's file lacks: Delta, Alamitos, Huntington Beach.
MISSING_PLANTS = {55333: 842.0, 62115: 603.0, 62116: 630.0}

# The Trans Bay Cable, from Pittsburg to Potrero in San Francisco.
TRANS_BAY_MW, TRANS_BAY_ENDS = 400.0, ((38.03, -121.90), (37.76, -122.38))
