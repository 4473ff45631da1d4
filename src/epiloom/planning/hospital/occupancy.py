"""From reported cases to admissions, and from admissions to occupied beds."""

import numpy as np
from scipy.special import gammaincc

from epiloom._core.arrays import Floats
from epiloom.scenario.hospital import Hospital

_SHAPE = 2  # of the gamma distributions of delays and stays


def hospital_paths(cases: Floats, hospital: Hospital) -> dict[str, Floats]:
    """By resource, path × day, from reported cases of the same shape."""
    days = cases.shape[1]
    waiting = still_there(hospital.admission_delay_days, days)
    admissions = hospital.admitted_share * _convolved(cases, -np.diff(waiting, prepend=1))
    ventilators = hospital.icu_share * hospital.ventilated_share
    stays = {"ventilators": ventilators * still_there(hospital.ventilation_days, days)}
    icu = hospital.icu_share * still_there(hospital.icu_stay_days, days)
    stays["icu"] = np.maximum(icu, stays["ventilators"])
    stays["beds"] = np.maximum(still_there(hospital.stay_days, days), stays["icu"])
    return {"admissions": admissions} | {
        resource: _convolved(admissions, stays[resource]) for resource in reversed(stays)
    }


def still_there(mean_days: float, days: int) -> Floats:
    """The share present 0, 1, 2 … days after arriving. Over all days it adds up to the mean."""
    if not mean_days:
        return np.zeros(days)
    scaled = np.arange(days + 1) * _SHAPE / mean_days
    days_left = gammaincc(_SHAPE + 1, scaled) - scaled / _SHAPE * gammaincc(_SHAPE, scaled)
    return np.asarray(np.maximum(-mean_days * np.diff(days_left), 0))


def _convolved(paths: Floats, weights: Floats) -> Floats:
    weights = weights[: max(np.count_nonzero(weights > 1e-12), 1)]
    return np.array([np.convolve(path, weights)[: len(path)] for path in paths])
