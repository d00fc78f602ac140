"""Hold back last-digit noise, so that the recorder does not fill with it."""

from operator import sub
from typing import Any

from .model import PROBES, Status

_STEPS = {
    # how far a value must move to be shown before the minute is up
    "remaining_capacity": 1,
    "full_capacity": 1,
    "cycle_capacity": 1,
    "balance_current": 0.1,
    "heating_current": 0.2,
    **dict.fromkeys(("mosfet_temperature", *PROBES), 1),
}
_LIST_STEPS = {"cell_voltages": 0.01, "wire_resistances": 0.01}
_MARGIN = 1e-6


def paced(shown: Status, latest: Status) -> Status:
    """Return the latest status, but with the slow values as shown unless they have really moved.

    The cells move together, so that lowest, highest and spread always match the cells shown.
    """
    if shown.cell_numbers != latest.cell_numbers:
        return latest
    held: dict[str, Any] = {}
    for key, step in _STEPS.items():
        old, new = getattr(shown, key), getattr(latest, key)
        if old is not None and new is not None and abs(new - old) < step - _MARGIN:
            held[key] = old
    for key, step in _LIST_STEPS.items():
        old, new = getattr(shown, key), getattr(latest, key)
        moved = max(map(abs, map(sub, old, new, strict=False)), default=0)
        if len(old) == len(new) and moved < step - _MARGIN:
            held[key] = old
    return latest._replace(**held)
