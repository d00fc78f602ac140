"""Choosing the spells of load in which a cell's distance from the others is due to resistance."""

from ..chemistry import Chemistry
from ..model import Status
from .evidence import Evidence, Fit, above_median
from .swing import Spell, Swing

# Seconds.
_MEMORY = 60.0
_SPELL = 20.0
_AFTER_BALANCER = 3 * _MEMORY
_BALANCER_WEIGHT = 0.02
# The least swing of the current: amperes, and shares of the capacity and of the load.
_SMALL_SWINGS = (1.0, 4.0)
_SWING_RATE = 0.02
_SWING_SHARE = 0.1
# Volts. One sag is proof if it is gross, or plain and some times the cells' own.
_LEVEL = 0.015
_GROSS = 0.1
_PLAIN = 0.02
_PLAIN_TIMES = 2.5
_FLAT = {Chemistry.LFP: (3.2, 3.36), Chemistry.LI_ION: (3.45, 4.2), Chemistry.LTO: (2.12, 2.6)}
"""Between these at rest, cells that hold different charges still answer a load alike."""


class ExcessFinder:
    """Regresses each cell's distance from the others on the current. Cells go by position."""

    def __init__(self, count: int) -> None:
        self._swing = Swing(_MEMORY)
        self._evidence = Evidence(count)
        self._sagged: dict[int, float] = {}
        self._state_of_charge = 0
        self._balancing: bool | None = None
        self._unsettled = 0.0

    def interrupt(self) -> None:
        """Note a gap. The means outlast it if the charge state does."""
        self._swing.drop()

    def add(
        self, status: Status, seconds: float, full: float, chemistry: Chemistry | None
    ) -> Fit | None:
        """Take in a frame, and return the fit if that has changed."""
        before, self._state_of_charge = self._state_of_charge, status.state_of_charge or 0
        if not seconds and abs(self._state_of_charge - before) > 1:
            self._swing.forget()
        self._unsettled -= seconds
        if self._balancing not in (None, status.balancing):
            self._unsettled = _AFTER_BALANCER
        self._balancing = status.balancing
        self._swing.add(seconds, status.current or 0.0, status.cell_voltages)
        if self._swing.seconds < _SPELL:
            return None
        least = min(max(full * _SWING_RATE, _SMALL_SWINGS[0]), _SMALL_SWINGS[1])
        spell = self._swing.take(least)
        # Under a heavy load a cell moves along its curve, which a small swing must not be given.
        if spell is None or spell.swing < max(least, abs(spell.current) * _SWING_SHARE):
            return None
        return self._add_spell(spell, chemistry)

    def _add_spell(self, spell: Spell, chemistry: Chemistry | None) -> Fit | None:
        voltage, offsets = above_median(spell.at_rest)
        typical, slopes = above_median(spell.slopes)
        level = [
            abs(offset) <= _LEVEL + abs(slope * spell.current) / 4
            for offset, slope in zip(offsets, slopes, strict=True)
        ]
        low, high = _flat(voltage, chemistry)
        if low == high or not all(
            is_level or low <= voltage + offset <= high
            for is_level, offset in zip(level, offsets, strict=True)
        ):
            self._swing.forget()
            return None
        # A balancer that starts or stops moves readings too. It may do so with every load, so
        # such spells are not dropped, but any others outweigh them.
        settled = self._unsettled <= 0
        self._evidence.add(spell, 1.0 if settled else _BALANCER_WEIGHT)
        gross = {cell for cell, slope in self._sagged.items() if slopes[cell] > slope / 2}
        # Only a discharge from rest will do: a cell can run away at the top just as suddenly.
        from_rest = spell.current < 0 and spell.lightest <= spell.swing / 2 and voltage >= low
        sag = _GROSS
        if settled and voltage <= high:
            sag = min(sag, max(_PLAIN, typical * spell.swing * _PLAIN_TIMES))
        self._sagged = {
            cell: slope
            for cell, slope in enumerate(slopes)
            if from_rest and level[cell] and slope * spell.swing >= sag
        }
        return self._evidence.fit(gross)


def _flat(voltage: float, chemistry: Chemistry | None) -> tuple[float, float]:
    """Return the flat of the curve, or an empty range if the pack rests on a knee."""
    for candidate in [chemistry] if chemistry else Chemistry:
        if candidate.profile.linear[0] <= voltage <= candidate.profile.linear[1]:
            return _FLAT[candidate]
    return 0, 0
