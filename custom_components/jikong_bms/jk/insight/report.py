"""The conclusions about a pack."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..chemistry import Chemistry


class Drift(NamedTuple):
    """A charge state, and the resting cell voltage that contradicted it."""

    state_of_charge: float
    voltage: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """What is known of a pack; `None` until there is enough evidence."""

    remaining_energy: float | None = None
    """In kWh."""
    time_to_full: float | None = None
    time_to_empty: float | None = None
    last_full_charge: float | None = None
    """Unix time."""
    internal_resistances: Mapping[int, float] = field(default_factory=dict)
    """By cell number. Of the cells, not of their balance leads."""
    weakest_cell: int | None = None
    weakest_reason: str | None = None
    """`high_resistance`, `low_capacity`, or `none` if no cell stands out."""
    chemistry: Chemistry | None = None
    time_without_full_charge: float | None = None
    """Only time that was observed: the pack may have filled while nobody looked."""
    cycles_without_full_charge: float | None = None
    drift: Drift | None = None
