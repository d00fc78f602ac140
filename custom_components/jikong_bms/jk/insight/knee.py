"""How far each cell is ahead of the others at one end of the charge.

No voltage curve is assumed. The leading cell draws the curve as it goes, and another cell's
voltage says how much charge ago the leader stood at the same place.
"""

from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

# Shares of the capacity.
_STRIDE = 0.0025
_SHORTEST_TRACE = 0.12
_POINTS = 64


class Leads(NamedTuple):
    """Each cell's lead over the median cell, as a share of the capacity."""

    certain: list[float]
    """Counting only the steep part of the curve."""
    possible: list[float]
    """Counting the flat part too, where a few millivolts are a lot of charge."""


class Knee:
    """One end of the curve: the top for direction 1, the bottom for -1.

    Charge and voltages are multiplied by the direction, so that more is always further.
    """

    def __init__(self, direction: int) -> None:
        self._direction = direction
        self._position = 0.0
        self._trace: deque[tuple[float, float, float]] = deque(maxlen=_POINTS)
        """The start and end of each stride, and the leader's voltage at its end."""

    def interrupt(self) -> None:
        """Forget the trace, since charge may have moved unseen."""
        self._trace.clear()

    def move(self, moved: float) -> bool:
        """Count the share of the capacity charged; return whether a point is due."""
        self._position += moved * self._direction
        trace = self._trace
        while trace and trace[-1][1] > self._position + _STRIDE:
            trace.pop()
        if moved * self._direction <= 0:
            return False
        return not trace or self._position - trace[-1][1] >= _STRIDE

    def add(self, voltages: Sequence[float], shoulder: float, end: float) -> Leads | None:
        """Add a point, and return the leads if the leader has passed the end voltage."""
        direction, trace = self._direction, self._trace
        levels = [voltage * direction for voltage in voltages]
        trace.append((trace[-1][1] if trace else self._position, self._position, max(levels)))
        if max(levels) < end * direction or self._position - trace[0][0] < _SHORTEST_TRACE:
            return None
        steep = [max(level, shoulder * direction) for level in levels]
        return Leads(self._leads(steep), self._leads(levels))

    def _leads(self, levels: list[float]) -> list[float]:
        # Adding up strides, unlike finding a crossing, does not need a smooth trace.
        behind = [
            sum(end - start for start, end, leader in self._trace if leader > level)
            for level in levels
        ]
        typical = median(behind)
        return [round(typical - charge, 4) for charge in behind]
