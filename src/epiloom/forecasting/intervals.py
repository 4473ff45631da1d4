"""Intervals around a central forecast, from its own past errors."""

import numpy as np
from scipy.special import ndtri

from epiloom.forecasting.member import CentralPaths, Weeks
from epiloom.forecasting.panel import Panel
from epiloom.forecasting.prediction import LEVELS, WEEK


def with_intervals(central: CentralPaths, past_weeks: int, panel: Panel, weeks: int) -> Weeks:
    origins = panel.past_origins(past_weeks)
    paths = central(panel, origins, weeks * WEEK)
    totals = paths.reshape(len(origins), -1, weeks, WEEK).sum(axis=3)
    spread = 0.2 * np.arange(1, weeks + 1)[:, None] * ndtri(LEVELS)
    return Weeks(np.maximum(np.expm1(np.log1p(totals[-1])[..., None] + spread), 0), paths[-1])
