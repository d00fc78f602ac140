"""Several packs in parallel, as one battery."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .insight import capacity, remaining_capacity
from .model import Status, Values


class Member(NamedTuple):
    """A pack of a bank, as it is now."""

    name: str
    status: Status
    settings: Values
    remaining_energy: float | None


class Extreme(NamedTuple):
    """A lowest or highest value, and whose it is."""

    value: float
    pack: str
    where: int | str
    """The cell's number, or the probe's key."""


@dataclass(frozen=True, slots=True)
class Totals:
    """A bank's figures. Each is None unless every pack has its share in it."""

    power: float | None = None
    current: float | None = None
    state_of_charge: float | None = None
    state_of_charge_spread: float | None = None
    remaining_capacity: float | None = None
    full_capacity: float | None = None
    remaining_energy: float | None = None
    min_cell: Extreme | None = None
    max_cell: Extreme | None = None
    min_temperature: Extreme | None = None
    max_temperature: Extreme | None = None


def _all(values: Iterable[float | None]) -> list[float]:
    """Return the values if none is missing, and otherwise nothing."""
    listed = list(values)
    present = [value for value in listed if value is not None]
    return present if len(present) == len(listed) else []


def _total(values: Iterable[float | None], digits: int) -> float | None:
    return round(sum(present), digits) if (present := _all(values)) else None


def _cell(members: Sequence[Member], pick: Callable[..., float]) -> Extreme | None:
    if not all(member.status.cell_voltages for member in members):
        return None
    voltages = [pick(member.status.cell_voltages) for member in members]
    voltage = pick(voltages)
    member = members[voltages.index(voltage)]
    return Extreme(voltage, member.name, member.status.cell_number(voltage))


def add_up(members: Sequence[Member]) -> Totals:
    """Return the figures of a bank of which no pack is missing."""
    capacities = _all(capacity(member.status, member.settings) for member in members)
    charges = _all(member.status.state_of_charge for member in members)
    state_of_charge = None
    if charges and sum(capacities):
        weighted = sum(size * charge for size, charge in zip(capacities, charges, strict=True))
        state_of_charge = round(weighted / sum(capacities), 1)
    temperatures = [
        Extreme(value, member.name, key)
        for member in members
        for key, value in member.status.probes.items()
    ]
    return Totals(
        power=_total((member.status.power for member in members), 1),
        current=_total((member.status.current for member in members), 3),
        state_of_charge=state_of_charge,
        state_of_charge_spread=max(charges) - min(charges) if charges else None,
        remaining_capacity=_total((remaining_capacity(m.status, m.settings) for m in members), 3),
        full_capacity=_total(capacities, 3),
        remaining_energy=_total((member.remaining_energy for member in members), 3),
        min_cell=_cell(members, min),
        max_cell=_cell(members, max),
        min_temperature=min(temperatures, key=lambda found: found.value, default=None),
        max_temperature=max(temperatures, key=lambda found: found.value, default=None),
    )
