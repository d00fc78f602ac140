"""What each setting may be on one board, and the order that limits must keep."""

from dataclasses import replace
from itertools import pairwise
import math
import re

from .errors import RefusedError
from .model import Identity, Layout, Value, Values
from .setting_table import CAN_PROTOCOLS as CAN_PROTOCOLS
from .setting_table import SETTINGS as SETTINGS
from .setting_table import TRIGGERS as TRIGGERS
from .setting_table import UART_PROTOCOLS as UART_PROTOCOLS
from .setting_table import Choice as Choice
from .setting_table import Number as Number
from .setting_table import Setting as Setting
from .setting_table import Switch as Switch

_LAYOUT_RANGES: dict[tuple[Layout | None, str], tuple[float, float]] = {
    (Layout.JK02_24S, "cell_count"): (2, 24),
    (Layout.JK04, "cell_count"): (1, 24),
    (Layout.JK04, "power_off_voltage"): (2, 3.7),
    (Layout.JK04, "balance_trigger_delta"): (0.002, 1),
    (Layout.JK04, "max_balance_current"): (0.1, 10),
}

ORDER: tuple[tuple[str, str], ...] = (
    *pairwise(
        (
            "power_off_voltage",
            "cell_undervoltage_protection",
            "cell_undervoltage_recovery",
            "cell_overvoltage_recovery",
            "cell_overvoltage_protection",
        )
    ),
    ("soc_0_voltage", "soc_100_voltage"),
    ("charge_overtemperature_recovery", "charge_overtemperature_protection"),
    ("discharge_overtemperature_recovery", "discharge_overtemperature_protection"),
    ("mosfet_overtemperature_recovery", "mosfet_overtemperature_protection"),
    ("charge_undertemperature_protection", "charge_undertemperature_recovery"),
    ("discharge_undertemperature_protection", "discharge_undertemperature_recovery"),
    ("heating_start_temperature", "heating_stop_temperature"),
)
"""In each pair the first must lie below the second."""

_MODEL = re.compile(r"B(D?)([0-9]{1,2})A([0-9]{1,2})S(?:-?([0-9]{1,3})P)?")


def ratings(model: str | None) -> dict[str, float]:
    """Return the upper limits that a model name spells: B2A24S20P is 2 A, 24 cells, 200 A."""
    if not (match := _MODEL.search(model or "")):
        return {}
    limits = {
        "max_balance_current": int(match[2]) / (10 if match[1] else 1),
        "cell_count": int(match[3]),
    }
    if match[4]:
        limits["max_charge_current"] = limits["max_discharge_current"] = int(match[4]) * 10
    return limits


def setting_for(key: str, layout: Layout | None, identity: Identity | None) -> Setting:
    """Return a setting as narrowed by one board's layout, rating and offer."""
    setting = SETTINGS[key]
    if isinstance(setting, Number):
        low, high = _LAYOUT_RANGES.get((layout, key), (setting.low, setting.high))
        rated = ratings(identity.model if identity else None).get(key, high)
        return replace(setting, low=low, high=max(low, min(high, rated)))
    if isinstance(setting, Choice) and identity and (offered := identity.offered.get(key)):
        names = tuple(name for bit, name in enumerate(setting.names) if offered >> bit & 1)
        return replace(setting, names=names)
    return setting


def checked(key: str, setting: Setting, value: object) -> Value:
    """Return a value as the board will hold it, or refuse it."""
    if isinstance(setting, Switch):
        if not isinstance(value, bool):
            raise RefusedError("not_a_switch_value", setting=key)
        return value
    if isinstance(setting, Choice):
        if not isinstance(value, str) or value not in setting.names:
            raise RefusedError("not_a_choice", setting=key, choices=", ".join(setting.names))
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e12:
        raise RefusedError("not_a_number", setting=key)
    number = round(round(value / setting.step) * setting.step, 3)
    if not setting.low <= number <= setting.high:
        raise RefusedError(
            "out_of_range_value", setting=key, value=value, low=setting.low, high=setting.high
        )
    # Rounding is right for measures, such as a temperature given in °F, but not for counts.
    if setting.step >= 1 and setting.unit != "°C" and abs(number - value) > setting.step / 100:
        raise RefusedError("off_step", setting=key, value=value, step=setting.step)
    return number


def same(first: object, second: object) -> bool:
    """Say whether two values are one and the same on the wire."""
    if isinstance(first, bool) != isinstance(second, bool):
        return False
    if isinstance(first, int | float) and isinstance(second, int | float):
        return max(abs(first), abs(second)) < 1e12 and math.isclose(first, second, abs_tol=1e-5)
    return first == second


def check_order(held: Values, changes: Values) -> None:
    """Refuse changes that put limits out of order.

    Only the pairs that a change touches are judged. A pair that the board already holds the wrong
    way round may be moved towards order, so that odd values stay correctable.
    """
    wanted = {**held, **changes}
    for lower, upper in ORDER:
        if (lower in changes or upper in changes) and lower in held and upper in held:
            gap = float(wanted[upper]) - float(wanted[lower])
            if gap <= 0 and gap <= float(held[upper]) - float(held[lower]):
                raise RefusedError(
                    "out_of_order",
                    lower=lower,
                    lower_value=wanted[lower],
                    upper=upper,
                    upper_value=wanted[upper],
                )
