"""The advice that follows from what was learned about a pack."""

from collections.abc import Callable, Mapping

from ..chemistry import Chemistry
from ..model import Status, Values
from .report import Report

type Finding = tuple[Mapping[str, str], Values] | None
"""Placeholders for the text, and the setting changes that cure it; None if all is well."""
type Rule = Callable[[Status, Values, Report], Finding]

_DAY = 86400
_DAYS_WITHOUT_FULL_CHARGE = 30
_CYCLES_WITHOUT_FULL_CHARGE = 2


def _state_of_charge_drift(status: Status, settings: Values, report: Report) -> Finding:
    if (drift := report.drift) is None:
        return None
    return {"state_of_charge": f"{drift.state_of_charge:g}", "voltage": f"{drift.voltage:.2f}"}, {}


def _no_full_charge(status: Status, settings: Values, report: Report) -> Finding:
    days = int((report.time_without_full_charge or 0) // _DAY)
    # Other chemistries, and a pack in storage, are better off part charged.
    if (
        report.chemistry is not Chemistry.LFP
        or days < _DAYS_WITHOUT_FULL_CHARGE
        or (report.cycles_without_full_charge or 0) < _CYCLES_WITHOUT_FULL_CHARGE
    ):
        return None
    return {"days": str(days)}, {}


RULES: dict[str, Rule] = {
    "state_of_charge_drift": _state_of_charge_drift,
    "no_full_charge": _no_full_charge,
}
