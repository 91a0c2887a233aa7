"""Assumptions that the bundled and downloadable cases share where their sources are silent."""

from __future__ import annotations

import numpy as np
import pandas as pd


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
