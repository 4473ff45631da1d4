"""When measures switch in continuous time. One that ends on day d holds until d + 1."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiloom.engines.compartments.system import WATCH
from epiloom.engines.schedule import Window, is_triggered

NO_WATCHES = np.zeros(0, WATCH)


class Timetable:
    def __init__(self, windows: Mapping[int, Window], stages: tuple[str, ...]) -> None:
        self._windows, self._stages = windows, stages
        self._triggered = dict.fromkeys(windows, False)

    def in_force(self, time: float, value_of: Callable[[str], float]) -> list[int]:
        on = []
        for index, window in self._open(time).items():
            if trigger := window.trigger:
                was = self._triggered[index]
                self._triggered[index] = is_triggered(trigger, value_of(trigger.series), was)
            if trigger is None or self._triggered[index]:
                on.append(index)
        return on

    def next_stop(self, time: float, days: int) -> tuple[float, NDArray[Any]]:
        """When to look again at the latest, and the thresholds to stop at before that."""
        edges = (
            edge for window in self._windows.values() for edge in (window.first, window.last + 1)
        )
        stop = min((days, *(edge for edge in edges if edge > time)))
        watches = []
        for index, window in self._open(time).items():
            trigger, is_on = window.trigger, self._triggered[index]
            if trigger is None or (is_on and trigger.off_below is None):
                continue
            if trigger.series in self._stages:
                threshold, sign = (trigger.off_below, -1) if is_on else (trigger.above, 1)
                watches.append((self._stages.index(trigger.series), threshold, sign))
            else:  # a day's count is known when the day ends
                stop = min(stop, math.floor(time) + 1)
        return float(stop), np.array(watches, WATCH) if watches else NO_WATCHES

    def _open(self, time: float) -> dict[int, Window]:
        return {i: one for i, one in self._windows.items() if one.first <= time < one.last + 1}
