"""Decode the board's own event log."""

import struct

from ..model import MAX_CELLS, LogEntry

_SLOTS = 50
_ENTRY = struct.Struct("<IB")
_FIRST_ENTRY = 11
_CELL_EVENTS = {0x64: "cell_overvoltage", 0xC8: "cell_undervoltage"}


def _with_cleared(*alarms: str) -> tuple[str, ...]:
    return tuple(event for alarm in alarms for event in (alarm, f"{alarm}_cleared"))


def _switched(*sources: str) -> tuple[str, ...]:
    changes = ("charge_off", "charge_on", "discharge_off", "discharge_on")
    return tuple(f"{source}_{change}" for source in sources for change in changes)


_EVENTS = dict(enumerate((
    "boot", "shutdown",
    *_switched("app", "remote"),
    *_with_cleared(
        "mosfet_overtemperature", "current_sensor_fault", "coprocessor_fault", "cell_overvoltage",
        "pack_overvoltage", "charge_overcurrent", "charge_short_circuit", "charge_overtemperature",
        "charge_undertemperature", "cell_undervoltage", "pack_undervoltage",
        "discharge_overcurrent", "discharge_short_circuit", "discharge_overtemperature",
    ),
    "watchdog_reset", "discharge_short_circuit_2", "emergency_on", "emergency_off",
    "emergency_expired", "app_shutdown", "button_shutdown", "discharge_on_failed", "rs485_shutdown",
    *_switched("can", "rs485"),
    "sleep", "charge_mosfet_fault", "discharge_mosfet_fault", "clock_set", "cell_count_mismatch",
    "button_emergency_on", "button_emergency_off", "button_heating", "discharge_overcurrent_2",
    "discharge_overcurrent_3", "short_circuit_release_failed", "preset_li_ion", "preset_lifepo4",
    "preset_lto", "remote_emergency_on", "remote_emergency_off",
    *_with_cleared("discharge_undertemperature"),
), start=1))  # fmt: skip


def event_of(code: int) -> tuple[str, int | None]:
    """Return the event that a code stands for in either log, and the cell if it names one."""
    for first, event in _CELL_EVENTS.items():
        if first <= code < first + MAX_CELLS:
            return event, code - first + 1
    return _EVENTS.get(code, "unknown"), None


def decode_logbook(frame: bytes) -> list[LogEntry]:
    """Return the entries, oldest first. How a full log wraps is not known, hence the sort."""
    count = min(int.from_bytes(frame[6:10], "little"), _SLOTS)
    slots = frame[_FIRST_ENTRY : _FIRST_ENTRY + count * _ENTRY.size]
    entries = [LogEntry(at, code, *event_of(code)) for at, code in _ENTRY.iter_unpack(slots)]
    return sorted(entries, key=lambda entry: entry.runtime)
