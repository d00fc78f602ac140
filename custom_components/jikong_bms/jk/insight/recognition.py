"""The chemistry, as the cells have shown it over time."""

from statistics import median

from ..chemistry import Chemistry, from_cells
from ..model import Status
from . import stored

# The share of the capacity that must move within a chemistry's home voltages. Li-ion keeps up to
# a fifth of its charge at the voltages of LFP, while LFP keeps next to none at those of Li-ion.
_PROOF = {Chemistry.LFP: 0.3, Chemistry.LI_ION: 0.1, Chemistry.LTO: 0.3}


class Recognition:
    """Keeps the first impression until moved charge proves another.

    One moment never overturns it: LFP that is being overcharged looks just like Li-ion.
    """

    def __init__(self) -> None:
        self.chemistry: Chemistry | None = None
        self._home: Chemistry | None = None
        self._above_lowest = 0.0
        self._below_highest = 0.0

    def interrupt(self) -> None:
        """Start counting anew, since charge may have moved unseen."""
        self._home = None

    def add(self, status: Status, moved: float) -> None:
        """Take in a moment, and the share of the capacity charged since the last."""
        self.chemistry = self.chemistry or from_cells(status)
        voltage = median(status.cell_voltages)
        home = next((c for c in _PROOF if c.profile.home[0] <= voltage <= c.profile.home[1]), None)
        if home is None or home is not self._home:
            self._home = home
            self._above_lowest = self._below_highest = 0.0
            return
        self._above_lowest = max(self._above_lowest + moved, 0.0)
        self._below_highest = max(self._below_highest - moved, 0.0)
        if max(self._above_lowest, self._below_highest) >= _PROOF[home]:
            self.chemistry = home

    def dump(self) -> str | None:
        """Return what is worth keeping."""
        return self.chemistry.value if self.chemistry else None

    def load(self, data: object) -> None:
        """Take back what `dump` returned."""
        self.chemistry = stored.optional(data, lambda name: Chemistry(str(name)))
