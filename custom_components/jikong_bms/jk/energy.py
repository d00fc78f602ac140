"""Energy in and out, integrated from samples of power."""

_KWH = 3.6e6
_STEADY_GAP = 20


class Meter:
    """Two totals in kWh that only rise."""

    def __init__(self, charged: float = 0, discharged: float = 0) -> None:
        self.charged = charged
        self.discharged = discharged
        self._last: tuple[float, float] | None = None
        self._interval = 0.0

    def lifetime(self, max_gap: float) -> float:
        """Return for how long the last sample holds good."""
        # Some firmware reports only when asked; a slow but steady pace is no gap.
        return max(max_gap, self._interval + 1) if self._interval < _STEADY_GAP else max_gap

    def interrupt(self) -> None:
        """Count nothing between the last sample and the next."""
        self._last = None

    def add(self, time: float, power: float, max_gap: float) -> None:
        """Count the time since the last sample, unless it is a gap."""
        last, self._last = self._last, (time, power)
        if last is None:
            return
        seconds, before = time - last[0], last[1]
        lifetime = self.lifetime(max_gap)
        self._interval = seconds or self._interval
        if not 0 < seconds <= lifetime:
            return
        if before * power >= 0:
            self._count((before + power) / 2 * seconds)
        else:
            crossing = before / (before - power) * seconds
            self._count(before / 2 * crossing)
            self._count(power / 2 * (seconds - crossing))

    def _count(self, joules: float) -> None:
        if joules > 0:
            self.charged += joules / _KWH
        else:
            self.discharged -= joules / _KWH
