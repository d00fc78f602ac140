"""Ready-made limits, and the check that a set of limits suits the cells that are there."""

from collections.abc import Mapping
from statistics import median

from .chemistry import LTO_CEILING, Chemistry, from_cells
from .errors import RefusedError
from .model import Status, Value, Values
from .plans import as_key, nearest
from .settings import same

_OVERVOLTAGE = "cell_overvoltage_protection"
_VOLTAGES = (
    _OVERVOLTAGE, "cell_overvoltage_recovery", "cell_undervoltage_recovery",
    "cell_undervoltage_protection", "power_off_voltage",
    "soc_100_voltage", "soc_0_voltage", "balance_start_voltage",
)  # fmt: skip


def _voltages(*volts: float) -> dict[str, Value]:
    return dict(zip(_VOLTAGES, volts, strict=True))


PROFILES: dict[str, Values] = {
    # The factory limits of the PB2A16S-30P manual, edition 19.0.
    "lfp": _voltages(3.6, 3.54, 2.65, 2.6, 2.5, 3.5, 2.6, 3.0),
    "li_ion": _voltages(4.2, 4.17, 2.85, 2.82, 2.8, 4.18, 2.9, 3.0),
    "lto": _voltages(2.7, 2.64, 1.85, 1.8, 1.7, 2.65, 1.85, 2.0),
    # The limits are the data sheet's. It gives no recoveries; those are ours.
    "deriy_dy_r4s12100a": {
        **_voltages(3.65, 3.54, 2.85, 2.75, 2.5, 3.5, 2.8, 3.0),
        "cell_count": 4,
        "design_capacity": 100,
        "max_charge_current": 100,
        "max_discharge_current": 100,
        "charge_undertemperature_protection": 0,
        "charge_undertemperature_recovery": 5,
        "charge_overtemperature_protection": 45,
        "charge_overtemperature_recovery": 40,
        "discharge_undertemperature_protection": -20,
        "discharge_undertemperature_recovery": -15,
        "discharge_overtemperature_protection": 55,
        "discharge_overtemperature_recovery": 50,
    },
}
_ALIASES = {"lifepo4": "lfp", "liion": "li_ion", "deriy": "deriy_dy_r4s12100a"}

_PROOF = {Chemistry.LTO: 0, Chemistry.LFP: 2.85, Chemistry.LI_ION: 3.66}
"""A cell voltage that no lower chemistry reaches in use."""
_MARGIN = 0.05  # a pack that has just tripped a limit sits a little beyond it


def profile_values(typed: str, held: Values) -> dict[str, Value]:
    """Return a profile's values for a board that holds these settings."""
    name = as_key(typed)
    if (profile := PROFILES.get(_ALIASES.get(name, name))) is None:
        raise RefusedError("unknown_profile", profile=name, nearest=nearest(name, PROFILES))
    values = dict(profile)
    # Left above the new limit, these would have the inverter charge until the protection trips.
    for key in ("request_charge_voltage", "request_float_voltage"):
        if float(held.get(key, 0)) >= float(profile[_OVERVOLTAGE]):
            values[key] = profile["soc_100_voltage"]
    return values


def _meant_for(overvoltage: float) -> Chemistry:
    if overvoltage <= LTO_CEILING:
        return Chemistry.LTO
    return Chemistry.LFP if overvoltage <= Chemistry.LFP.profile.overcharge else Chemistry.LI_ION


def check_cells(wanted: Mapping[str, object], held: Values, status: Status) -> None:
    """Refuse a profile or backup that the cells, as they are now, contradict."""
    if not (cells := status.cell_voltages):
        raise RefusedError("no_cells")
    if not same(count := wanted.get("cell_count", len(cells)), len(cells)):
        raise RefusedError("wrong_cell_count", wanted=count, present=len(cells))
    numbers = {key: v for key, v in wanted.items() if isinstance(v, int | float)}
    floor = max(
        numbers.get("cell_undervoltage_protection", 0) - _MARGIN,
        numbers.get("power_off_voltage", 0),
    )
    if min(cells) <= floor:
        raise RefusedError("cells_too_low", voltage=min(cells))
    if (limit := numbers.get(_OVERVOLTAGE)) is None:
        return
    if max(cells) > limit + _MARGIN:
        raise RefusedError("cells_too_high", voltage=max(cells), limit=limit)
    # LFP cells lie inside Li-ion's limits all their life, so lying inside proves nothing. Limits
    # of a higher chemistry need cells that show it, or a board that has them already.
    chemistry = _meant_for(limit)
    proven = median(cells) >= _PROOF[chemistry]
    accustomed = _PROOF[_meant_for(float(held.get(_OVERVOLTAGE, 0)))] >= _PROOF[chemistry]
    if from_cells(status) not in (None, chemistry) or not (proven or accustomed):
        raise RefusedError("wrong_chemistry", voltage=round(median(cells), 3), limit=limit)
