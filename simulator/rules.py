"""Which values a board's firmware takes: their ranges, and the order of limits."""

from enum import IntEnum
from itertools import pairwise
import re
from typing import Any

from .fields import Layout, Values

type Version = tuple[int, int]
type Range = tuple[float, float]


class Outcome(IntEnum):
    """What became of a write, as the status byte of a Bluetooth ack."""

    REFUSED = 0
    ACCEPTED = 1
    UNSUPPORTED = 2


_CHAIN = (
    "power_off_voltage",
    "cell_undervoltage_protection",
    "soc_0_voltage",
    "cell_undervoltage_recovery",
    "cell_overvoltage_recovery",
    "soc_100_voltage",
    "request_charge_voltage",
    "cell_overvoltage_protection",
)
_OLD_CHAIN = tuple(key for key in _CHAIN if not key.startswith(("soc", "request")))
_HOT = ("charge_overtemperature", "discharge_overtemperature", "mosfet_overtemperature")
_COLD = ("charge_undertemperature", "discharge_undertemperature")
_TEMPERATURE_PAIRS = (
    *((f"{name}_recovery", f"{name}_protection") for name in _HOT),
    *((f"{name}_protection", f"{name}_recovery") for name in _COLD),
    ("heating_start_temperature", "heating_stop_temperature"),
)


def _both(name: str, span: Range) -> dict[str, Range]:
    return {f"{name}_protection": span, f"{name}_recovery": span}


# What the vendor's app allows. No older board is known to take more.
_APP: dict[str, Range] = {
    **dict.fromkeys(_CHAIN, (1.2, 4.4)),
    **dict.fromkeys(("request_float_voltage", "balance_start_voltage"), (1.2, 4.4)),
    "smart_sleep_voltage": (1.2, 4.4),
    "balance_trigger_delta": (0.003, 1),
    "max_balance_current": (0.3, 15),
    "max_charge_current": (1, 600),
    "max_discharge_current": (1, 2000),
    "cell_count": (2, 32),
    "design_capacity": (2, 2000),
    **dict.fromkeys(("charge_overcurrent_delay", "charge_overcurrent_release"), (2, 600)),
    **dict.fromkeys(("discharge_overcurrent_delay", "discharge_overcurrent_release"), (2, 600)),
    "short_circuit_release": (2, 600),
    "short_circuit_delay": (0, 1_000_000),
    "precharge_time": (0, 300),
    **_both("charge_overtemperature", (30, 80)),
    **_both("discharge_overtemperature", (30, 80)),
    **_both("mosfet_overtemperature", (50, 110)),
    **_both("charge_undertemperature", (-45, 20)),
    **_both("discharge_undertemperature", (-40, 100)),
    **dict.fromkeys(("heating_start_temperature", "heating_stop_temperature"), (-40, 100)),
    "smart_sleep_delay": (3600, 360_000),
    "storage_period": (5, 864_000),
    **dict.fromkeys(("request_charge_time", "request_float_time"), (0, 90_000)),
    "rebulk_soc": (0, 50),
    "emergency_duration": (60, 1860),
    "state_of_charge": (1, 99),
    "state_of_health": (50, 100),
    **dict.fromkeys(("charge", "discharge", "balance"), (0, 1)),
    **{f"connection_resistance_{cell}": (0, 2) for cell in range(1, 33)},
}
_FROM_19: dict[str, Range] = {
    "balance_trigger_delta": (0.003, 0.998),
    "discharge_overcurrent_delay": (10, 600),
    "short_circuit_delay": (0, 50),
    **_both("charge_overtemperature", (30, 100)),
    **_both("discharge_overtemperature", (30, 100)),
    "request_charge_time": (360, 90_000),
    "rebulk_soc": (1, 50),
    "emergency_duration": (60, 1800),
}
_JK04: dict[str, Range] = {
    "cell_count": (1, 24),
    "power_off_voltage": (2, 3.7),
    "voltage_reference": (2.8, 3.2),
    "balance_trigger_delta": (0.002, 1),
    "max_balance_current": (0.1, 10),
}
_TEXTS = frozenset({"name", "passcode", "settings_passcode", "user_data", "user_data_2"})


def ratings(model: str) -> Values:
    """Return the highest values of the settings that a model's name spells."""
    if not (match := re.search(r"B(D?)(\d+)A(\d+)S(?:(\d+)P)?", model)):
        return {}
    found = {"max_balance_current": int(match[2]) / (10 if match[1] else 1)}
    found["cell_count"] = int(match[3])
    if match[4]:
        found["max_charge_current"] = found["max_discharge_current"] = 10 * int(match[4])
    return found


def in_range(key: str, value: Any, layout: Layout, model: str, version: Version) -> bool:
    """Say whether a value on its own is one that this firmware takes."""
    modern = version[0] >= 19
    if key in _TEXTS:
        return len(value) <= (12 if modern else 13)
    ranges = _JK04 if layout == "jk04" else _APP | _FROM_19 if modern else _APP
    if key not in ranges:
        return True
    low, high = ranges[key]
    return bool(low <= value <= min(high, ratings(model).get(key, high)))


def in_order(settings: Values, written: Values, version: Version) -> bool:
    """Say whether a write leaves its limits strictly between their neighbours."""
    held = settings | written
    chain = [key for key in (_CHAIN if version >= (11, 50) else _OLD_CHAIN) if held.get(key)]
    pairs = [*pairwise(chain), *(_TEMPERATURE_PAIRS if version[0] >= 19 else ())]
    return all(
        held[lower] < held[upper]
        for lower, upper in pairs
        if (lower in written or upper in written) and lower in held and upper in held
    )
