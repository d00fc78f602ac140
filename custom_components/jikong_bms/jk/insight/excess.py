"""Each cell's resistance above the median cell's, fitted to the last minutes of changing load.

Timing, polarisation and the charge curve are the same for all cells, and cancel.
"""

from math import copysign, sqrt
from statistics import median
from typing import NamedTuple

from ..chemistry import Chemistry
from ..model import Status
from .swing import Spell, Swing

# Seconds.
_MEMORY = 60.0
_SPELL = 20.0
_AFTER_BALANCER = 3 * _MEMORY
_KEPT = 0.94
"""The weight that a spell keeps when another comes."""
_BALANCER_WEIGHT = 0.02
_FEWEST_TURNS = 4
_LEAST_SHARE = 0.05
# The least swing of the current: amperes, and shares of the capacity and of the load.
_SMALL_SWINGS = (1.0, 4.0)
_SWING_RATE = 0.02
_SWING_SHARE = 0.1
_LEAST_CORRELATION = 0.3
# Volts.
_ROUNDING = 0.0004
_LEVEL = 0.015
_GROSS = 0.1
_PLAIN = 0.02
_PLAIN_TIMES = 2.5
_FLAT = {Chemistry.LFP: (3.2, 3.36), Chemistry.LI_ION: (3.45, 4.2), Chemistry.LTO: (2.12, 2.6)}
"""Between these at rest, cells that hold different charges still answer a load alike."""


class Excess(NamedTuple):
    """Of one cell, in ohms."""

    value: float
    error: float
    """The standard error."""
    both_ways: float | None
    """The lesser of what rising and falling currents show, once both have been seen."""
    gross: bool
    """Whether it sagged too far for any doubt, although it was level at rest."""


class Fit(NamedTuple):
    """The state of the evidence."""

    cells: list[Excess]
    typical: float
    """The median cell's own resistance, with a minute's polarisation."""
    load: float
    """The heaviest current among the evidence that still counts."""


def _faded(sums: list[float], share: float, values: list[float]) -> list[float]:
    return [total * _KEPT + share * value for total, value in zip(sums, values, strict=True)]


def _above_median(values: list[float]) -> tuple[float, list[float]]:
    """Return the median, and each value's distance from it."""
    middle = median(values)
    return middle, [value - middle for value in values]


def _agreed(steeper: float, wider: float) -> float:
    """Return the excess that a cell's slope and the size of its swings both bear out.

    Being read at a bad moment shrinks the first, and noise the second. Catching a ripple at a good
    moment gives only the first, and wandering only the second.
    """
    if steeper * wider <= 0:
        return 0.0
    slope, size = abs(steeper), abs(wider)
    return copysign(min(max(slope, size), 2 * slope, 1.25 * size), wider)


class _Evidence:
    """Weighted sums of spells, in which the older ones fade."""

    def __init__(self, count: int) -> None:
        self._weight = self._weight_squares = self._rising_weight = self._typical = 0.0
        self._excess, self._excess_squares, self._rising, self._squares = [[0.0] * count] * 4
        self._turns = 0
        self._was_rising: bool | None = None
        self._load = self._widest = 0.0

    def add(self, spell: Spell, share: float) -> None:
        weight = spell.weight * share
        rising = weight if spell.rising else 0.0
        typical, excess = _above_median(spell.slopes)
        self._weight = self._weight * _KEPT + weight
        self._weight_squares = self._weight_squares * _KEPT**2 + weight**2
        self._rising_weight = self._rising_weight * _KEPT + rising
        self._typical = self._typical * _KEPT + weight * typical
        self._excess = _faded(self._excess, weight, excess)
        self._excess_squares = _faded(self._excess_squares, weight, [x * x for x in excess])
        self._rising = _faded(self._rising, rising, excess)
        self._squares = _faded(self._squares, share, spell.squares)
        self._turns += spell.rising != self._was_rising
        self._was_rising = spell.rising
        self._load = max(self._load * sqrt(_KEPT), spell.heaviest)
        self._widest = max(self._widest * sqrt(_KEPT), spell.swing)

    def fit(self, gross: set[int]) -> Fit:
        weight = self._weight
        typical, slopes = self._typical / weight, [total / weight for total in self._excess]
        # How far each cell swings for an ampere, in step with the current or not.
        sizes = [sqrt(squares / weight) for squares in self._squares]
        # Reading cells and current out of step shrinks every slope by their correlation.
        best = max(
            (typical + s) / size if size else 0 for s, size in zip(slopes, sizes, strict=True)
        )
        scale = 1 / best if best >= _LEAST_CORRELATION else 1.0
        spread = self._weight_squares / weight**2
        errors = [
            sqrt(max(squares / weight - slope**2, 0) * spread)
            for squares, slope in zip(self._excess_squares, slopes, strict=True)
        ]
        least_error = max(median(errors), _ROUNDING / self._widest)
        middle, slopes = _above_median(slopes)
        usual_size, widths = _above_median(sizes)
        cells = []
        for cell, (slope, wider) in enumerate(zip(slopes, widths, strict=True)):
            lesser = self._both_ways(cell)
            both_ways = None if lesser is None else (lesser - middle) * scale
            error = max(errors[cell], least_error) * scale
            cells.append(Excess(_agreed(slope * scale, wider), error, both_ways, cell in gross))
        return Fit(cells, usual_size, self._load)

    def _both_ways(self, cell: int) -> float | None:
        """Drift along the curve adds to one direction what it takes from the other."""
        rising, falling = self._rising_weight, self._weight - self._rising_weight
        if self._turns < _FEWEST_TURNS or min(rising, falling) < self._weight * _LEAST_SHARE:
            return None
        return min(self._rising[cell] / rising, (self._excess[cell] - self._rising[cell]) / falling)


class ExcessFinder:
    """Regresses each cell's distance from the others on the current. Cells go by position."""

    def __init__(self, count: int) -> None:
        self._swing = Swing(_MEMORY)
        self._evidence = _Evidence(count)
        self._sagged: dict[int, float] = {}
        self._state_of_charge = 0
        self._balancing: bool | None = None
        self._unsettled = 0.0

    def interrupt(self) -> None:
        """Note a gap. The means outlast it if the charge state does."""
        self._swing.drop()

    def add(
        self,
        status: Status,
        seconds: float,
        full: float,
        chemistry: Chemistry | None,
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
        voltage, offsets = _above_median(spell.at_rest)
        typical, slopes = _above_median(spell.slopes)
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
