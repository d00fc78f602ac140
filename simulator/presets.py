"""The settings that a board loads with a chemistry preset or a factory reset."""

from .battery import Chemistry
from .fields import Values
from .rules import ratings

_COLUMNS: tuple[Chemistry, ...] = ("li_ion", "lifepo4", "lto")
# As a board on firmware 15.30 loaded them; the manuals differ by up to 90 mV.
_VOLTAGES = {
    "cell_overvoltage_protection": (4.2, 3.65, 2.7),
    "cell_overvoltage_recovery": (4.17, 3.58, 2.64),
    "cell_undervoltage_protection": (2.82, 2.58, 1.8),
    "cell_undervoltage_recovery": (2.85, 2.62, 1.85),
    "power_off_voltage": (2.8, 2.5, 1.7),
    "soc_0_voltage": (2.84, 2.6, 1.84),
    "soc_100_voltage": (4.18, 3.59, 2.65),
    "balance_start_voltage": (3.0, 3.0, 2.0),
    "request_charge_voltage": (4.19, 3.6, 2.68),
    "request_float_voltage": (4.1, 3.5, 2.55),
    "smart_sleep_voltage": (4.15, 3.5, 2.5),
}
_COMMON = {
    "balance_trigger_delta": 0.01,
    "charge_overcurrent_delay": 3,
    "charge_overcurrent_release": 60,
    "discharge_overcurrent_delay": 300,
    "discharge_overcurrent_release": 60,
    "short_circuit_delay": 1500,
    "short_circuit_release": 5,
    "charge_overtemperature_protection": 70.0,
    "charge_overtemperature_recovery": 60.0,
    "discharge_overtemperature_protection": 70.0,
    "discharge_overtemperature_recovery": 60.0,
    "charge_undertemperature_protection": 2.0,
    "charge_undertemperature_recovery": 7.0,
    "mosfet_overtemperature_protection": 80.0,
    "mosfet_overtemperature_recovery": 70.0,
    "smart_sleep_delay": 86400,
    "design_capacity": 40.0,
    "max_charge_current": 40.0,
    "float_mode": True,
    "charge": True,
    "discharge": True,
    "balance": True,
}
_FROM_19 = {
    "short_circuit_delay": 5,
    "charge_undertemperature_protection": -10.0,
    "charge_undertemperature_recovery": 0.0,
    "design_capacity": 200.0,
    "float_mode": False,
}
_LFP_FROM_19 = {
    "power_off_voltage": 2.49,
    "cell_undervoltage_protection": 2.5,
    "soc_0_voltage": 2.7,
    "cell_undervoltage_recovery": 2.9,
    "cell_overvoltage_recovery": 3.4,
    "soc_100_voltage": 3.445,
    "request_charge_voltage": 3.45,
    "request_float_voltage": 3.35,
}


def preset(chemistry: Chemistry, model: str = "", major: int = 15) -> Values:
    """Return the factory settings for a chemistry, on a model with this line of firmware."""
    column = _COLUMNS.index(chemistry)
    values = _COMMON | {key: row[column] for key, row in _VOLTAGES.items()}
    if major < 19:
        return ratings(model) | values
    return values | ratings(model) | _FROM_19 | (_LFP_FROM_19 if chemistry == "lifepo4" else {})
