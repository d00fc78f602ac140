"""The evidence about one set of cells, and which of them is the weakest."""

from typing import Self

from ..chemistry import Chemistry
from ..model import MAX_CELLS
from . import stored
from .polarisation import Polarisation
from .resistance import Resistances
from .shortfall import Shortfall
from .steps import Step, StepFinder


class Cells:
    """Everything that is kept for each cell."""

    def __init__(self, numbers: tuple[int, ...]) -> None:
        self.numbers = numbers
        self.steps = StepFinder()
        self._polarisation = Polarisation()
        self._resistances = Resistances(len(numbers))
        self._shortfall = Shortfall(len(numbers))

    def change_link(self) -> None:
        """Do not compare the next frame with the last."""
        self.steps = StepFinder()
        self._polarisation.interrupt()

    def interrupt(self) -> None:
        """Note a gap in the frames."""
        self.change_link()
        self._shortfall.interrupt()

    def add_step(
        self, step: Step, voltages: tuple[float, ...], chemistry: Chemistry | None
    ) -> None:
        """Learn from a load step, unless a cell was on a knee of its curve."""
        if chemistry:
            low, high = chemistry.profile.linear
            for after, change in zip(voltages, step.voltages, strict=True):
                # One side is enough: on the other, the load alone may have pushed it out.
                if not (low <= after <= high or low <= after - change <= high):
                    return
        self._resistances.add(step)

    def add_charge(
        self,
        voltages: tuple[float, ...],
        current: float,
        chemistry: Chemistry,
        seconds: float,
        moved: float,
    ) -> None:
        """Follow the cells along their curve; `moved` is the share of the capacity charged."""
        if (ohms := self._resistances.rough()) is None:
            # A change of load could not be told from a knee.
            return
        profile, typical = chemistry.profile, sum(ohms) / len(ohms)
        mean = sum(voltages) / len(voltages) - current * typical
        usable = profile.linear[0] <= mean <= profile.linear[1]
        self._polarisation.add(current, seconds, mean if usable else None)
        load = current + self._polarisation.as_current(typical)
        unloaded = [v - load * r for v, r in zip(voltages, ohms, strict=True)]
        self._shortfall.add(unloaded, profile, moved, steady=self.steps.steady)

    def resistances(self) -> dict[int, float]:
        """Return the known internal resistances by cell number."""
        pairs = zip(self.numbers, self._resistances.known, strict=True)
        return {number: ohms for number, ohms in pairs if ohms is not None}

    def weakest(self) -> tuple[int | None, str | None]:
        """Return the weakest cell's number and the reason."""
        if (cell := self._shortfall.outlier) is not None:
            return self.numbers[cell], "low_capacity"
        if (cell := self._resistances.outlier) is not None:
            return self.numbers[cell], "high_resistance"
        if self._resistances.compared and self._shortfall.suspect is None:
            return None, "none"
        return None, None

    def dump(self) -> dict[str, object]:
        """Return what is worth keeping."""
        return {
            "numbers": list(self.numbers),
            "resistances": self._resistances.dump(),
            "shortfall": self._shortfall.dump(),
        }

    @classmethod
    def restore(cls, data: object) -> Self:
        """Rebuild from what `dump` returned."""
        listed, resistances, shortfall = stored.fields(data, "numbers", "resistances", "shortfall")
        numbers = tuple(stored.integer(number, 1, MAX_CELLS) for number in stored.items(listed))
        if len(set(numbers)) != len(numbers):
            raise ValueError("a cell is listed twice")
        cells = cls(numbers)
        cells._resistances.load(resistances)
        cells._shortfall.load(shortfall)
        return cells
