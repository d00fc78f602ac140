"""Cells in series that charge, sag and differ."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
import math
import random
from typing import Literal

type Chemistry = Literal["lifepo4", "li_ion", "lto"]
type Demand = float | Callable[[float], float]

# Rest voltage by charge in percent. The ends lie beyond empty and full, so that limits can trip.
_LOWEST, _HIGHEST = -2, 102
# fmt: off
_CURVES: dict[Chemistry, dict[int, float]] = {
    "lifepo4": {
        -2: 2.0, 0: 2.55, 2: 2.9, 5: 3.1, 10: 3.2, 20: 3.25, 30: 3.275, 40: 3.287, 60: 3.295,
        70: 3.325, 90: 3.335, 97: 3.35, 99: 3.42, 100: 3.55, 101: 3.8, 102: 4.3,
    },
    "li_ion": {
        -2: 2.5, 0: 2.9, 5: 3.35, 10: 3.45, 30: 3.62, 50: 3.74, 70: 3.92, 90: 4.08, 100: 4.18,
        102: 4.4,
    },
    "lto": {-2: 1.5, 0: 1.85, 5: 2.08, 20: 2.17, 50: 2.27, 80: 2.42, 100: 2.65, 102: 2.9},
}
# fmt: on


@cache
def _curve(chemistry: Chemistry) -> list[tuple[float, float]]:
    """Return the voltage and slope at each whole percent, which spares a search per cell."""
    table = []
    for (start, low), (end, high) in pairwise(_CURVES[chemistry].items()):
        slope = (high - low) / (end - start)
        table += [(low + slope * step, slope) for step in range(end - start)]
    return [*table, (high, 0.0)]


@dataclass(slots=True)
class Cell:
    """One cell, in Ah and Ω. `forced_voltage` pins its terminals whatever flows."""

    capacity: float
    charge: float
    resistance: float
    lead_resistance: float
    forced_voltage: float | None = None


class Battery:
    """A pack whose load or charger demands a current, positive while charging.

    The demand is a number, or a function of the seconds that the pack has run.
    """

    def __init__(
        self,
        cells: int = 16,
        *,
        capacity: float = 280.0,
        chemistry: Chemistry = "lifepo4",
        state_of_charge: float = 60.0,
        current: Demand = 0.0,
        resistance: float | None = None,
        spread: float = 0.01,
        noise: float = 0.0,
        cell_lag: float = 0.0,
        ripple: float = 0.0,
        seed: int = 0,
    ) -> None:
        self._random = random.Random(seed)
        self._curve = _curve(chemistry)
        self.chemistry = chemistry
        self.noise = noise
        self.cell_lag = cell_lag
        self.ripple = ripple
        vary = self._random.uniform
        resistance = 0.14 / capacity if resistance is None else resistance
        self.cells = [
            Cell(
                capacity=(size := capacity * (1 + vary(-spread, spread))),
                charge=size * state_of_charge / 100,
                resistance=resistance * (1 + 5 * vary(-spread, spread)),
                lead_resistance=round(vary(0.05, 0.08), 3),
            )
            for _ in range(cells)
        ]
        self.temperatures: dict[str, float | None] = {
            "mosfet_temperature": 26.5,
            "temperature_1": 22.0,
            "temperature_2": 22.4,
            "temperature_4": 21.8,
            "temperature_5": 22.1,
        }
        # The board hooks in here, so that a change never acts on time that has already passed.
        self.catch_up: Callable[[], None] = lambda: None
        self.elapsed = 0.0
        self.charge_limit = self.discharge_limit = math.inf
        self.charged = 0.0
        self._demand = self._earlier_demand = current
        self._demand_since = 0.0
        self._energy_in = self._energy_out = 0.0
        self.step(0.0)

    @property
    def current(self) -> Demand:
        """The demanded current; `flowing` is what the MOSFETs let through."""
        return self._demand

    @current.setter
    def current(self, demand: Demand) -> None:
        self.catch_up()
        self._earlier_demand, self._demand = self._demand, demand
        self._demand_since = self.elapsed

    @property
    def state_of_charge(self) -> float:
        """The true charge in percent. Setting it puts every cell at that level."""
        self.catch_up()
        return self.level * 100

    @state_of_charge.setter
    def state_of_charge(self, percent: float) -> None:
        self.catch_up()
        for cell in self.cells:
            cell.charge = cell.capacity * percent / 100
        self.step(0.0)

    @property
    def energy_in(self) -> float:
        """Wh that went in at the terminals."""
        self.catch_up()
        return self._energy_in

    @property
    def energy_out(self) -> float:
        """Wh that came out at the terminals."""
        self.catch_up()
        return self._energy_out

    def demand_at(self, moment: float) -> float:
        """Return the current demanded at a recent moment."""
        demand = self._demand if moment >= self._demand_since else self._earlier_demand
        return demand(moment) if callable(demand) else demand

    def _let_through(self, demand: float) -> float:
        return max(-self.discharge_limit, min(self.charge_limit, demand))

    def step(self, seconds: float) -> None:
        """Move on by a short time and work out the terminal values."""
        mean = self._let_through(self.demand_at(self.elapsed + seconds / 2))
        self.elapsed += seconds
        self.demanded = self.demand_at(self.elapsed)
        self.flowing = flowing = self._let_through(self.demanded)
        moved = mean * seconds / 3600
        curve, top = self._curve, _HIGHEST - _LOWEST
        voltages = []
        charge = capacity = resistance = 0.0
        for cell in self.cells:
            cell.charge += moved
            place = cell.charge / cell.capacity * 100 - _LOWEST
            if not 0 <= place <= top:
                place = 0 if place < 0 else top
                cell.charge = cell.capacity * (place + _LOWEST) / 100
            charge += cell.charge
            capacity += cell.capacity
            if cell.forced_voltage is None:
                rest, slope = curve[whole := int(place)]
                voltages.append(rest + slope * (place - whole) + flowing * cell.resistance)
                resistance += cell.resistance
            else:
                voltages.append(cell.forced_voltage)
        self.voltages = voltages
        self.voltage = sum(voltages)
        self.level = charge / capacity if capacity else 0.0
        energy = moved * (self.voltage + (mean - flowing) * resistance)
        if moved > 0:
            self._energy_in += energy
            self.charged += moved
        else:
            self._energy_out -= energy

    def sample(self) -> list[float]:
        """Return the cell voltages as a converter sees them: noisy, rippling and a little old."""
        voltages = self.voltages
        if self.cell_lag:
            then = self._let_through(self.demand_at(max(0.0, self.elapsed - self.cell_lag)))
            voltages = [
                volts + (then - self.flowing) * cell.resistance
                for volts, cell in zip(voltages, self.cells, strict=True)
            ]
        if self.ripple:
            # Each cell is read at a chance moment of it, while the current is smoothed.
            crest = self.flowing * self.ripple
            voltages = [
                volts + crest * cell.resistance * math.sin(self._random.uniform(0, math.tau))
                for volts, cell in zip(voltages, self.cells, strict=True)
            ]
        if self.noise:
            draw, width = self._random.random, 2 * self.noise
            voltages = [volts + (draw() - 0.5) * width for volts in voltages]
        return voltages
