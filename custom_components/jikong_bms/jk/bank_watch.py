"""A bank over time: which packs count, what is shown when, and doubt about its wiring."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from .bank import Totals
from .errors import RefusedError
from .insight.pace import Pace
from .model import Status
from .pacing import CURRENT_STEP, VOLTAGE_STEP, Noise

_LOWEST_VOLTAGE = 12
_TIME_STEP = 0.1  # as a share of the time left
_LASTING = 600


class Lineup:
    """Which of a bank's packs count: all but the balancers and those that are set aside."""

    def __init__(
        self, packs: Collection[str], aside: Iterable[str], balancers: Iterable[str]
    ) -> None:
        self.balancers = {key for key in balancers if key in packs}
        self.aside = {key for key in aside if key in packs} - self.balancers
        if len(self.aside) + len(self.balancers) == len(packs):  # the others have been removed
            self.aside.clear()
        self._packs = packs

    def counts(self, pack: str) -> bool:
        """Say whether a pack has a share in the totals."""
        return pack not in self.aside and pack not in self.balancers

    @property
    def counted(self) -> list[str]:
        """The packs that have a share in the totals."""
        return [key for key in self._packs if self.counts(key)]

    def hear(self, pack: str, *, balancer: bool) -> bool:
        """Take in that a pack is there, and say whether that changes anything."""
        changed = pack in self.aside or balancer != (pack in self.balancers)
        self.aside.discard(pack)
        (self.balancers.add if balancer else self.balancers.discard)(pack)
        return changed

    def set_aside(self, missing: Collection[str]) -> None:
        """Stop counting these packs until they are heard again."""
        if not missing:
            raise RefusedError("none_missing")
        if len(missing) == len(self.counted):
            raise RefusedError("all_missing")
        self.aside.update(missing)


class BankPacer:
    """What is shown of a bank, given its totals at each publication."""

    def __init__(self, interval: float) -> None:
        self._noise = Noise(interval)
        self._pace = Pace()
        self._last: float | None = None

    def reset(self) -> None:
        """Show the next totals whole, and forget the current so far."""
        self._noise.reset()
        self._pace.interrupt()
        self._last = None

    def timed(self, totals: Totals) -> Totals:
        """Return the totals with the times to full and to empty."""
        if (left := totals.remaining_capacity) is None or totals.room is None:
            return totals
        whole = Status(
            current=totals.current, remaining_capacity=left, full_capacity=left + totals.room
        )
        to_full, to_empty = self._pace.times(whole, {})
        return replace(totals, time_to_full=to_full, time_to_empty=to_empty)

    def show(self, latest: Totals, now: float) -> Totals:
        """Return the totals less their noise, with nothing more than five minutes old."""
        if latest.current is not None and latest.full_capacity:
            seconds = 0 if self._last is None else now - self._last
            self._pace.add(latest.current, latest.full_capacity, seconds)
        self._last = now
        steps = {
            "voltage": VOLTAGE_STEP,
            "current": CURRENT_STEP,
            "power": CURRENT_STEP * (latest.voltage or _LOWEST_VOLTAGE),
            "remaining_capacity": 1,
            "remaining_energy": 0.05,
        }
        shown = self.timed(replace(latest, **self._noise.held(latest, steps, now)))
        step = max(60, _TIME_STEP * (shown.time_to_full or shown.time_to_empty or 0))
        steps = {"time_to_full": step, "time_to_empty": step}
        return replace(shown, **self._noise.held(shown, steps, now))


class Doubt:
    """Tells a lasting conflict of voltages from packs that were read at different moments."""

    def __init__(self) -> None:
        self._conflict = False
        self._since: float | None = None

    def verdict(self, now: float, *, conflict: bool) -> bool | None:
        """Return whether there is a conflict, once that has been so for ten minutes."""
        if self._since is None or conflict != self._conflict:
            self._conflict, self._since = conflict, now
        return conflict if now - self._since >= _LASTING else None
