"""What a board reports, the same on every link.

Units are V, A, W, Ah, Ω, °C, % and s. Current and power are positive while charging. `None` means
that the board has no such reading.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
import re
from typing import NamedTuple

type Value = float | bool | str
"""A setting's value: a number, a switch, or the name of a choice."""

type Values = Mapping[str, Value]

MAX_CELLS = 32
PROBES = tuple(f"temperature_{number}" for number in range(1, 6))


class Layout(StrEnum):
    """How a board arranges its frames."""

    JK04 = auto()
    JK02_24S = auto()
    JK02_32S = auto()
    UART = auto()
    BALANCER = auto()
    DISPLAY = auto()
    CAN = auto()
    CAN_V1 = auto()


class Alarm(StrEnum):
    """Every alarm that has a name. The first 29 are in the order of their JK02 bits."""

    WIRE_RESISTANCE = auto()
    MOSFET_OVERTEMPERATURE = auto()
    CELL_COUNT_MISMATCH = auto()
    CURRENT_SENSOR_FAULT = auto()
    CELL_OVERVOLTAGE = auto()
    PACK_OVERVOLTAGE = auto()
    CHARGE_OVERCURRENT = auto()
    CHARGE_SHORT_CIRCUIT = auto()
    CHARGE_OVERTEMPERATURE = auto()
    CHARGE_UNDERTEMPERATURE = auto()
    COPROCESSOR_FAULT = auto()
    CELL_UNDERVOLTAGE = auto()
    PACK_UNDERVOLTAGE = auto()
    DISCHARGE_OVERCURRENT = auto()
    DISCHARGE_SHORT_CIRCUIT = auto()
    DISCHARGE_OVERTEMPERATURE = auto()
    CHARGE_MOSFET_FAULT = auto()
    DISCHARGE_MOSFET_FAULT = auto()
    GPS_DISCONNECTED = auto()
    CHANGE_PASSCODE = auto()
    DISCHARGE_ON_FAILED = auto()
    BATTERY_OVERTEMPERATURE = auto()
    TEMPERATURE_SENSOR_FAULT = auto()
    CHARGE_LIMITER_FAULT = auto()
    SHORT_CIRCUIT_RELEASE_FAILED = auto()
    DISCHARGE_OVERCURRENT_2 = auto()
    DISCHARGE_OVERCURRENT_3 = auto()
    DISCHARGE_UNDERTEMPERATURE = auto()
    GPS_LOCKED = auto()
    LOW_STATE_OF_CHARGE = auto()
    CELL_IMBALANCE = auto()
    ENCLOSURE_OVERTEMPERATURE = auto()
    FRONT_END_PROTECTION_A = auto()
    FRONT_END_PROTECTION_B = auto()
    OVERVOLTAGE = auto()
    OVERCURRENT = auto()
    SHORT_CIRCUIT = auto()


_RELEASE_TIMER = {
    Alarm.DISCHARGE_OVERCURRENT: 0,
    Alarm.DISCHARGE_OVERCURRENT_2: 0,
    Alarm.DISCHARGE_OVERCURRENT_3: 0,
    Alarm.DISCHARGE_SHORT_CIRCUIT: 1,
    Alarm.CHARGE_OVERCURRENT: 2,
    Alarm.CHARGE_SHORT_CIRCUIT: 3,
    Alarm.CELL_UNDERVOLTAGE: 4,
    Alarm.CELL_OVERVOLTAGE: 5,
}


class Status(NamedTuple):
    """One moment of a pack. A tuple, because one is built for every frame."""

    cell_numbers: tuple[int, ...] = ()
    """The fitted slots, from 1. The two lists below follow it."""
    cell_voltages: tuple[float, ...] = ()
    wire_resistances: tuple[float, ...] = ()
    """Of the balance leads, not of the cells. Empty where the link lacks them."""
    alarms: tuple[str, ...] = ()
    """`Alarm` values, and `unknown_bit_N` for a bit without a name."""
    voltage: float | None = None
    current: float | None = None
    power_magnitude: float | None = None
    """The board's own figure: unsigned and at times out of step, so only a cross-check."""
    state_of_charge: int | None = None
    state_of_health: int | None = None
    remaining_capacity: float | None = None
    full_capacity: float | None = None
    cycle_count: int | None = None
    cycle_capacity: float | None = None
    mosfet_temperature: float | None = None
    temperature_1: float | None = None
    temperature_2: float | None = None
    temperature_3: float | None = None
    temperature_4: float | None = None
    temperature_5: float | None = None
    balance_current: float | None = None
    balancing: bool | None = None
    wire_resistance_warnings: int | None = None
    """Bit N is set while the board objects to the lead of cell N + 1."""
    charge_mosfet: bool | None = None
    discharge_mosfet: bool | None = None
    precharging: bool | None = None
    heater_on: bool | None = None
    heating_current: float | None = None
    emergency_remaining: int | None = None
    charge_limiter_on: bool | None = None
    charge_stage: str | None = None
    dry_contact_1: bool | None = None
    dry_contact_2: bool | None = None
    runtime: int | None = None
    clock: int | None = None
    """Seconds since 2020-01-01 00:00; meaningless until it has been set."""
    release_timers: tuple[int, ...] = ()
    """As the board lists them; see `releases`."""
    acc: bool | None = None
    charger_plugged: bool | None = None
    highest_cell_voltage: float | None = None
    """This and the next three only where the link gives no list of cells."""
    lowest_cell_voltage: float | None = None
    highest_cell: int | None = None
    lowest_cell: int | None = None
    highest_temperature: float | None = None
    lowest_temperature: float | None = None
    request_voltage: float | None = None
    """What the board asks of a charger, like the next."""
    request_current: float | None = None

    @property
    def power(self) -> float | None:
        """Voltage times current."""
        if self.voltage is None or self.current is None:
            return None
        return self.voltage * self.current

    @property
    def emergency(self) -> bool | None:
        """Whether emergency mode is on."""
        return None if self.emergency_remaining is None else self.emergency_remaining > 0

    @property
    def faults(self) -> tuple[str, ...]:
        """The alarms, less the reminder that healthy boards show too."""
        return tuple(alarm for alarm in self.alarms if alarm != Alarm.CHANGE_PASSCODE)

    @property
    def problems(self) -> list[str]:
        """The faults, and `emergency` while that mode hides them by suspending the protections."""
        return [*self.faults, "emergency"] if self.emergency else list(self.faults)

    @property
    def releases(self) -> dict[str, int]:
        """For each alarm that is counting down, the seconds until the board lets go."""
        timers = self.release_timers
        return {
            alarm.value: timers[slot]
            for alarm, slot in _RELEASE_TIMER.items()
            if timers and timers[slot] and alarm in self.alarms
        }

    @property
    def probes(self) -> dict[str, float]:
        """The temperatures of the fitted battery probes, by key."""
        return {key: value for key in PROBES if (value := getattr(self, key)) is not None}

    def cell_number(self, voltage: float) -> int:
        """Return the number of the first cell that has this voltage."""
        return self.cell_numbers[self.cell_voltages.index(voltage)]


@dataclass(frozen=True, slots=True)
class Settings:
    """The settings of one frame, by key; those that the board lacks are left out."""

    layout: Layout
    values: Values


@dataclass(frozen=True, slots=True, kw_only=True)
class Identity:
    """What a board says about itself."""

    layout: Layout
    """A guess from model and firmware; the frames decide."""
    model: str | None = None
    hardware: str | None = None
    firmware: str | None = None
    name: str | None = None
    user_data: str | None = field(default=None, repr=False)
    serial_number: str | None = field(default=None, repr=False)
    passcode: str | None = field(default=None, repr=False)
    """The one that guards the settings. Secret."""
    manufacture_date: str | None = None
    power_on_count: int | None = None
    values: Values = field(default_factory=dict)
    """The settings that travel with the device info."""
    writable: int | None = None
    """Bit N is set if Bluetooth register N may be written; 32S only."""
    offered: Mapping[str, int] = field(default_factory=dict)
    """For each protocol choice, bit N is set if the board offers protocol N."""

    @property
    def is_balancer(self) -> bool:
        """Whether the model is a balancer that talks like a BMS."""
        return (self.model or "").startswith("JK_DZ")

    def lists(self, register: int) -> bool:
        """Say whether a 32S board lists a Bluetooth register as one that it takes."""
        return bool((self.writable or 0) >> register & 1)

    @property
    def version(self) -> tuple[int, int]:
        """Major and minor of the firmware: (11, 28) for `11.288H`; (0, 0) if unreadable."""
        match = re.match(r"([0-9]+)(?:\.([0-9]{1,2}))?", self.firmware or "")
        return (int(match[1]), int(match[2] or 0)) if match else (0, 0)


class LogEntry(NamedTuple):
    """A line of the board's own event log."""

    runtime: int
    code: int
    event: str
    cell: int | None = None


class Record(NamedTuple):
    """A line of the board's detail log: an event or a timed `sample`, with that moment's state."""

    clock: int
    """The board's clock at that moment, which may have been set since."""
    code: int
    event: str
    cell: int | None
    charge_mosfet: bool
    discharge_mosfet: bool
    balancing: bool
    heater_on: bool
    highest_cell: int
    lowest_cell: int
    highest_cell_voltage: float
    lowest_cell_voltage: float
    voltage: float
    current: float
    remaining_capacity: float
    full_capacity: float
    highest_temperature: int | None
    lowest_temperature: int | None
    mosfet_temperature: int | None
    heating_current: float
