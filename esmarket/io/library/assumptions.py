"""Assumptions that the bundled and downloadable cases share where their sources are silent."""

from __future__ import annotations

import numpy as np
import pandas as pd

# 40 CFR 98, Table C-1. Oil is distillate.
CO2_T_PER_MMBTU = {"gas": 0.05306, "coal": 0.09552, "oil": 0.07396}
# MMBtu/MWh at full output: EIA's Electric Power Annual, Table 8.2.
GAS_HEAT_RATES = {"combined_cycle": 7.548, "turbine": 10.999, "steam": 10.337, "engine": 8.853}
_COAL_HEAT_RATE = 10.5
TYPICAL_CO2_T_PER_MWH = {
    **{kind: rate * CO2_T_PER_MMBTU["gas"] for kind, rate in GAS_HEAT_RATES.items()},
    "coal": _COAL_HEAT_RATE * CO2_T_PER_MMBTU["coal"],
    "oil": GAS_HEAT_RATES["turbine"] * CO2_T_PER_MMBTU["oil"],
    "import": 0.428,  # California's default for unspecified imports: 17 CCR 95111(b)
}


def typical_commitment(p_max_mw: pd.Series, largest_mw: pd.Series | None = None) -> pd.DataFrame:
    """From 100 MW: $60/MW a start, 6 h up, 4 h down, 50% an hour. Smaller: $30/MW and 1 h.

    Where a row stands for several units, the largest of them decides.
    """
    large = (p_max_mw if largest_mw is None else largest_mw) >= 100
    ramp_mw_h = np.where(large, 0.5 * p_max_mw, np.inf)
    return pd.DataFrame(
        {
            "startup_cost": np.where(large, 60, 30) * p_max_mw,
            "min_up_h": np.where(large, 6, 1),
            "min_down_h": np.where(large, 4, 1),
            "ramp_up_mw_h": ramp_mw_h,
            "ramp_down_mw_h": ramp_mw_h,
        },
        index=p_max_mw.index,
    )
