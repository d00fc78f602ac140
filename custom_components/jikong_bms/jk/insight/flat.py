"""Spells of load on the flat of the curve, where only resistance parts a cell from the others."""

from typing import NamedTuple

from ..chemistry import Chemistry
from .average import Average
from .evidence import above_median
from .swing import Spell, Swing

# The least swing of the current: amperes, and shares of the capacity and of the load.
_SMALL_SWINGS = (1.0, 4.0)
_SWING_RATE = 0.02
_SWING_SHARE = 0.1
_LETS_UP = 1.5
"""A load has let up if it was within so many of its swings of no current."""
# Volts.
_LEVEL = 0.015
_NEAR_A_KNEE = 0.02
_FLAT = {Chemistry.LFP: (3.2, 3.36), Chemistry.LI_ION: (3.45, 4.2), Chemistry.LTO: (2.12, 2.6)}
"""Between these at rest, cells that hold different charges still answer a load alike."""


class FlatSpell(NamedTuple):
    """A spell, and where the cells would have been without current."""

    spell: Spell
    level: list[bool]
    """Which cells were with the others."""
    below: bool
    above: bool
    """Whether all were just off the flat, together."""


class FlatSpells:
    """Cuts frames, averaged over some seconds, into spells, and keeps those that tell."""

    def __init__(self, *, averaged: float, memory: float, length: float) -> None:
        self._average = Average(averaged)
        self._swing = Swing(memory)
        self._length = length

    def drop(self) -> None:
        """Start the spell anew."""
        self._average.drop()
        self._swing.drop()

    def forget(self) -> None:
        """Start the means anew as well."""
        self._average.drop()
        self._swing.forget()

    def add(
        self,
        seconds: float,
        current: float,
        voltages: tuple[float, ...],
        full: float,
        chemistry: Chemistry | None,
    ) -> FlatSpell | None:
        """Take in a frame, and return the spell that it completes."""
        if block := self._average.add(seconds, current, voltages):
            self._swing.add(*block)
        if self._swing.seconds < self._length:
            return None
        least = min(max(full * _SWING_RATE, _SMALL_SWINGS[0]), _SMALL_SWINGS[1])
        spell = self._swing.take(least)
        # Under a heavy load a cell moves along its curve, which a small swing must not be given.
        if spell is None or spell.swing < max(least, abs(spell.current) * _SWING_SHARE):
            return None
        return self._on_the_flat(spell, chemistry)

    def _on_the_flat(self, spell: Spell, chemistry: Chemistry | None) -> FlatSpell | None:
        voltage, offsets = above_median(spell.at_rest)
        _, slopes = above_median(spell.slopes)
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
        # A cell's resistance grows as it nears a knee. Under a load that never lets up, that
        # explains its distance from the others as well as a joint would.
        near_a_knee = not low + _NEAR_A_KNEE <= voltage <= high - _NEAR_A_KNEE
        if near_a_knee and spell.lightest > spell.swing * _LETS_UP:
            return None
        return FlatSpell(spell, level, below=voltage < low, above=voltage > high)


def _flat(voltage: float, chemistry: Chemistry | None) -> tuple[float, float]:
    """Return the flat of the curve, or an empty range if the pack rests on a knee."""
    for candidate in [chemistry] if chemistry else Chemistry:
        if candidate.profile.linear[0] <= voltage <= candidate.profile.linear[1]:
            return _FLAT[candidate]
    return 0, 0
