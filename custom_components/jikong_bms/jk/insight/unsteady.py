"""Internal resistance from a load that never holds still for a clean step."""

from collections.abc import Sequence
from math import sqrt
from statistics import fmean

from ..chemistry import Chemistry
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
        self._averaged = averaged
        self._frames: list[tuple[float, ...]] = []
        self._seconds = self._pause = 0.0

    def pause(self, seconds: float = _PAUSE) -> None:
        """Start anew after a while; meanwhile something more exact is at work."""
        self._pause, self._seconds, self._frames = seconds, 0.0, []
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
        if self._pause > 0 or not 0 < seconds <= _LONGEST_SPACING:
            self.pause(self._pause - seconds)
            return None
        self._frames.append((current, *voltages))
        self._seconds += seconds
        if self._seconds < self._averaged:
            return None
        if len(self._frames) > 1:
            current, *voltages = (sum(c) / len(c) for c in zip(*self._frames, strict=True))
        self._swing.add(self._seconds, current, voltages)
        self._seconds, self._frames = 0.0, []
        if self._swing.seconds < _SPELL:
            return None
        spell = self._swing.take(max(_SMALLEST_CURRENT, full * RESTING_RATE))
        if spell is None or (chemistry and _on_a_knee(spell, chemistry)):
            return None
        return _as_step(spell)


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
