"""Hands a pack's frames to the estimators, and gathers their conclusions."""

from typing import Any, Self

from ..chemistry import Chemistry
from ..model import Status, Values
from . import stored
from .cells import Cells
from .drift import DriftWatch
from .full_charge import FullCharge
from .pace import Pace
from .quantities import capacity, remaining_energy
from .recognition import Recognition
from .report import Report

_VERSION = 1
# Seconds.
_LONGEST_GAP = 120.0
_SLOW_INTERVAL = 10.0
_REWIRED = 600.0
_CLOCK_SLACK = 60.0


class Insight:
    """What has been learned about one pack."""

    def __init__(self) -> None:
        self._cells = Cells(())
        self._drift = DriftWatch()
        self._full = FullCharge()
        self._pace = Pace()
        self._recognition = Recognition()
        self._chemistry: Chemistry | None = None
        self._time: float | None = None
        self._other_cells_for = 0.0
        # Gathered since the slow estimators last ran.
        self._seconds = 0.0
        self._amp_seconds = 0.0
        self._peak_current = 0.0

    def add(self, status: Status, settings: Values, monotonic: float, wall: float) -> bool:
        """Take in a frame, and say whether there is news that should not wait."""
        if not status.cell_voltages:
            return False
        seconds = -1.0 if self._time is None else monotonic - self._time
        self._time = monotonic
        if resumed := not 0 <= seconds <= _LONGEST_GAP:
            self._interrupt()
            seconds = 0.0
        if status.cell_numbers == self._cells.numbers:
            self._other_cells_for = 0.0
        else:
            self._meet_other_cells(status.cell_numbers, seconds)

        self._seconds += seconds
        full = capacity(status, settings)
        if (current := status.current) is not None:
            self._amp_seconds += current * seconds
            self._peak_current = max(self._peak_current, abs(current))
            self._pace.add(current, full or 0.0, seconds)
            cells = self._cells
            if status.cell_numbers == cells.numbers and (
                step := cells.steps.add(monotonic, current, status.cell_voltages, full or 0.0)
            ):
                cells.add_step(step, status.cell_voltages, self._chemistry)
        if resumed or self._seconds >= _SLOW_INTERVAL:
            before = self._chemistry
            self._add_slowly(status, settings, full, wall)
            return self._chemistry is not before
        return False

    def interrupt(self) -> None:
        """Note that the next frames come over another link, at its own pace and resolution."""
        self._cells.change_link()

    def _interrupt(self) -> None:
        for estimator in self._cells, self._drift, self._pace, self._recognition:
            estimator.interrupt()
        self._seconds = self._amp_seconds = self._peak_current = 0.0

    def _meet_other_cells(self, numbers: tuple[int, ...], seconds: float) -> None:
        # A lead that drops out for a moment must not cost weeks of evidence.
        self._other_cells_for += seconds
        self._cells.interrupt()
        if not self._cells.numbers or self._other_cells_for >= _REWIRED:
            self._cells = Cells(numbers)
            self._other_cells_for = 0.0

    def _add_slowly(
        self, status: Status, settings: Values, full: float | None, wall: float
    ) -> None:
        seconds, peak, current = self._seconds, self._peak_current, status.current
        moved = self._amp_seconds / 3600 / full if full else 0.0
        self._seconds = self._amp_seconds = self._peak_current = 0.0

        rate = current / full if current and full else 0.0
        self._recognition.add(status, rate, seconds, moved)
        self._full.count(seconds, moved)
        chemistry = self._chemistry = self._recognition.best_guess(status, settings)
        if chemistry is None:
            return
        if full or current is None:
            self._full.add(status, settings, chemistry, rate, wall)
        if full and current is not None:
            self._drift.add(status, chemistry, peak / full, seconds, is_full=self._full.is_full)
            if status.cell_numbers == self._cells.numbers:
                self._cells.add_charge(status.cell_voltages, current, chemistry, seconds, moved)

    def report(self, status: Status, settings: Values, wall: float) -> Report:
        """Return the conclusions as of this frame."""
        chemistry = self._recognition.best_guess(status, settings)
        to_full, to_empty = self._pace.times(status, settings)
        cells = self._cells if status.cell_numbers == self._cells.numbers else Cells(())
        weakest, reason = cells.weakest()
        last_full = self._full.last
        if last_full is not None and last_full > wall + _CLOCK_SLACK:
            # The clock was wrong then, or is now.
            last_full = None
        return Report(
            remaining_energy=remaining_energy(status, settings, chemistry),
            time_to_full=to_full,
            time_to_empty=to_empty,
            last_full_charge=last_full,
            internal_resistances=cells.resistances(),
            weakest_cell=weakest,
            weakest_reason=reason,
            chemistry=chemistry,
            time_without_full_charge=self._full.seconds_since,
            cycles_without_full_charge=self._full.cycles_since,
            drift=self._drift.drift,
        )

    def dump(self) -> dict[str, Any]:
        """Return what should outlast a restart, ready for JSON."""
        return {
            "version": _VERSION,
            "chemistry": self._recognition.dump(),
            "full_charge": self._full.dump(),
            "drift": self._drift.dump(),
            "cells": self._cells.dump(),
        }

    @classmethod
    def restore(cls, data: object) -> Self:
        """Rebuild from what `dump` returned; raise `ValueError` for anything else."""
        version, chemistry, full_charge, drift, cells = stored.fields(
            data, "version", "chemistry", "full_charge", "drift", "cells"
        )
        stored.integer(version, _VERSION, _VERSION)
        insight = cls()
        insight._recognition.load(chemistry)
        insight._full.load(full_charge)
        insight._drift.load(drift)
        insight._cells = Cells.restore(cells)
        return insight
