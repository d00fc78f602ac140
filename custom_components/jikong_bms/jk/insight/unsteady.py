"""Internal resistance from a load that never holds still for a clean step."""

from collections.abc import Sequence
from math import sqrt
from statistics import fmean

from ..chemistry import Chemistry
from .average import Average
from .creep import Creep
from .quantities import RESTING_RATE
from .steps import Step
from .swing import Spell, Swing

# Seconds.
_SPELL = 60.0
_LONGEST_SPACING = 12.0
_PAUSE = 300.0
_SMALLEST_CURRENT = 2.0
_LEAST_CORRELATION = 0.55
_MOST_NOISE = 0.6
_LOUDEST = 0.002
"""Volts of noise."""


class Unsteady:
    """Sums up each minute of changing load as the one clean step that would say the same.

    A short memory lets little polarisation build up. A longer one, with frames averaged over some
    seconds, sees through ripple and follows a load without edges.
    """

    def __init__(self, memory: float, averaged: float) -> None:
        self._swing = Swing(memory)
        self._average = Average(averaged)
        self._pause = 0.0

    def pause(self, seconds: float = _PAUSE) -> None:
        """Start anew after a while; meanwhile something more exact is at work."""
        self._pause = seconds
        self._average.drop()
        self._swing.forget()

    def add(
        self,
        seconds: float,
        current: float,
        voltages: Sequence[float],
        full: float,
        chemistry: Chemistry | None,
    ) -> Step | None:
        """Take in a frame, and return the step that it completes."""
        if self._pause > 0:
            self._pause -= seconds
            return None
        if not 0 < seconds <= _LONGEST_SPACING:
            self.pause(0.0)
            return None
        if (block := self._average.add(seconds, current, voltages)) is None:
            return None
        self._swing.add(*block)
        if self._swing.seconds < _SPELL:
            return None
        spell = self._swing.take(max(_SMALLEST_CURRENT, full * RESTING_RATE))
        if spell is None or (chemistry and _on_a_knee(spell, chemistry)):
            return None
        return _as_step(spell)


class RoughSteps:
    """Looks at a load in three ways, and takes the most exact that sees it."""

    def __init__(self) -> None:
        self._creep = Creep()
        # A board smooths the current more than the cells, which shows most from frame to frame.
        self._ways = (
            Unsteady(memory=4, averaged=1.8),
            Unsteady(memory=4, averaged=0),
            Unsteady(memory=18, averaged=6),
        )

    def interrupt(self) -> None:
        """Note a gap in the frames."""
        self._creep.interrupt()

    def pause(self) -> None:
        """Stand back for a while, since there are clean steps."""
        for way in self._ways:
            way.pause()

    def add(
        self,
        seconds: float,
        current: float,
        voltages: Sequence[float],
        full: float,
        chemistry: Chemistry | None,
    ) -> Step | None:
        """Take in a frame, and return the step that it completes."""
        prompt = self._creep.removed(seconds, current, voltages, chemistry)
        for rank, way in enumerate(self._ways, 1):
            if step := way.add(seconds, current, prompt, full, chemistry):
                for rougher in self._ways[rank:]:
                    rougher.pause()
                return step
        return None


def _on_a_knee(spell: Spell, chemistry: Chemistry) -> bool:
    low, high = chemistry.profile.linear
    return min(spell.at_rest) < low or max(spell.at_rest) > high


def _as_step(spell: Spell) -> Step | None:
    """Compare the sizes of the swings: cells read out of step with the current swing as far."""
    slope, shared = fmean(spell.slopes), spell.shared_squares
    differing = fmean((own - slope) ** 2 for own in spell.slopes) * spell.weight
    noise = (fmean(spell.squares) - shared - differing) / max(len(spell.slopes) - 1, 1)
    # More than the converter's own is a ripple that each cell catches at another moment.
    noise = min(noise, spell.frames * _LOUDEST**2)
    if min(spell.squares) * _MOST_NOISE <= max(noise, 0):
        return None
    sizes = [sqrt((squares - noise) / spell.weight) for squares in spell.squares]
    if slope <= fmean(sizes) * _LEAST_CORRELATION:
        return None
    return Step(spell.peak, [spell.peak * size for size in sizes])
