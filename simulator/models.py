"""Ready-made boards, set up as a careful owner would.

Every factory takes `Battery`'s and `Board`'s keywords, `settings` (merged into the usual ones),
`address` (on a Modbus line) and `number`, which makes serial number, name and MAC unique and
defaults to the address.
"""

import inspect
from typing import Any

from .battery import Battery, Chemistry
from .board import Board
from .fields import DEVICE_INFO, FLAGS, SETTINGS, Layout, Values
from .presets import preset

_BATTERY_KEYWORDS = frozenset(inspect.signature(Battery).parameters)
_OWNER_SETTINGS = {
    "charge": True,
    "discharge": True,
    "balance": True,
    "max_balance_current": 2.0,
    "short_circuit_delay": 1500,
    "short_circuit_release": 30,
    "charge_overtemperature_protection": 55.0,
    "charge_overtemperature_recovery": 50.0,
    "discharge_overtemperature_protection": 60.0,
    "discharge_overtemperature_recovery": 50.0,
    "charge_undertemperature_protection": 2.0,
    "charge_undertemperature_recovery": 5.0,
    "discharge_undertemperature_protection": -20,
    "discharge_undertemperature_recovery": -15,
    "mosfet_overtemperature_protection": 80.0,
    "mosfet_overtemperature_recovery": 70.0,
    "heating_start_temperature": 3,
    "heating_stop_temperature": 7,
    "smart_sleep_delay": 86400,
    "voltage_reference": 3.0,
    "uart1_protocol": 1,
    "storage_period": 3600,
    "request_charge_time": 3600,
    "request_float_time": 21600,
    "emergency_duration": 1800,
    "rebulk_soc": 5,
}
_OWNER_VOLTAGES: dict[Chemistry, Values] = {
    "lifepo4": {
        "cell_overvoltage_recovery": 3.44,
        "cell_undervoltage_recovery": 2.9,
        "soc_0_voltage": 2.7,
        "soc_100_voltage": 3.45,
        "balance_start_voltage": 3.4,
        "request_charge_voltage": 3.5,
        "request_float_voltage": 3.375,
        "smart_sleep_voltage": 3.3,
    },
    "li_ion": {"cell_overvoltage_recovery": 4.1, "cell_undervoltage_recovery": 3.2},
    "lto": {"cell_overvoltage_recovery": 2.55, "cell_undervoltage_recovery": 2.0},
}


def registers(spans: str) -> frozenset[int]:
    """Return the register numbers in a text such as `01-08 0B`."""
    found: set[int] = set()
    for span in spans.split():
        first, _, last = span.partition("-")
        found.update(range(int(first, 16), int(last or first, 16) + 1))
    return frozenset(found)


def _settings(options: Values, battery: Battery, address: int) -> Values:
    layout: Layout = options["layout"]
    usual = preset(battery.chemistry) | _OWNER_SETTINGS | _OWNER_VOLTAGES[battery.chemistry]
    usual |= {"cell_count": len(battery.cells), "design_capacity": options["capacity"]}
    usual |= {"max_charge_current": 100.0, "max_discharge_current": 150.0}
    present = options.get("readable", frozenset()) | options.get("writable", frozenset())
    settings = {
        field.key: usual.get(field.key, 0)
        for field in (*SETTINGS[layout], *DEVICE_INFO[layout])
        if field.register and (layout != "jk02_32s" or field.register in present)
    }
    if layout == "jk02_32s":
        settings |= dict.fromkeys(FLAGS, False)
    return settings | {"device_address": address}


def _build(prefix: str, usual_settings: Values, overrides: Values, **usual: Any) -> Board:
    options = usual | overrides
    address = options.pop("address", 1)
    number = options.pop("number", address)
    options.setdefault("seed", number)
    options.setdefault("serial_number", f"{prefix}{number:04d}" if prefix else "")
    options.setdefault("name", f"{options['model'][:13]}-{number:02d}"[:16])
    battery = options.pop("battery", None) or Battery(
        **{key: value for key, value in options.items() if key in _BATTERY_KEYWORDS}
    )
    settings = _settings(options, battery, address) | usual_settings | options.pop("settings", {})
    rest = {key: value for key, value in options.items() if key not in _BATTERY_KEYWORDS}
    return Board(battery=battery, settings=settings, **rest)


_ORDERS = "64 67-6C 96 97 9B 9C 9E-A2 A5-A7 A9 AC AD"
_PB_SETTINGS = {
    "can_protocol": 4,
    "can_protocols_offered": 0x0FFF,
    "uart2_protocol": 1,
    "float_mode": True,
    "discharge_overcurrent_2_enabled": True,
}
_B_FLAGS = bytes.fromhex("feff7fdc0f0100800300")
_PB_FLAGS = bytes.fromhex("feff7fdc2f0101b0cf07")
_PB_19_WRITABLE = registers(f"00-23 25 27 28 2B 2D-30 32 33 37-3B {_ORDERS} A4 AA-B3 B5-B7")
_B_SETTINGS = {
    "uart1_protocol": 0,
    "uart1_protocols_offered": 0x0407,
    "can_protocols_offered": 0x41,
}


def pb_15(**overrides: Any) -> Board:
    """Return a 16-cell inverter board on firmware 15.41."""
    offered = {"uart1_protocols_offered": 0x67FF, "uart2_protocols_offered": 0x67FF}
    return _build(
        "4101541",
        _PB_SETTINGS | offered | {"discharge_overcurrent_3_enabled": True},
        overrides,
        layout="jk02_32s",
        model="JK_PB2A16S20P",
        hardware="15A",
        firmware="15.41",
        readable=registers("01-24 27 28 2B 2D-30 32-34 37-39"),
        writable=registers(f"00-23 27 28 2B 2D-30 32-34 37-39 {_ORDERS} AA-B5 C8"),
        status_flags=_PB_FLAGS,
        probes=4,
        cells=16,
        capacity=280.0,
    )


def pb_19(**overrides: Any) -> Board:
    """Return a 16-cell inverter board on firmware 19.34, which can calibrate its charge state."""
    offered = {"uart1_protocols_offered": 0xE6FB, "uart3_protocols_offered": 0xA403}
    return _build(
        "50193400000",
        _PB_SETTINGS | offered | {"short_circuit_delay": 5, "uart3_protocol": 15},
        overrides,
        layout="jk02_32s",
        model="JK-PB2A16S20P",
        hardware="19A",
        firmware="19.34",
        readable=registers("01-25 27 28 2B 2D-30 32 33 35-3B"),
        writable=_PB_19_WRITABLE | registers("6E 6F"),
        status_flags=_PB_FLAGS,
        probes=4,
        cells=16,
        capacity=314.0,
    )


def pb_19_30(**overrides: Any) -> Board:
    """Return the inverter board on firmware 19.30, whose rules an owner has tried one by one."""
    return pb_19(**{"firmware": "19.30", "writable": _PB_19_WRITABLE} | overrides)


def b2a8s_19(**overrides: Any) -> Board:
    """Return a 24 V pack's 8-cell board on firmware 19.10, which keeps a detail log."""
    return _build(
        "50191000000",
        _B_SETTINGS | {"short_circuit_delay": 5, "timed_storage": True},
        overrides,
        layout="jk02_32s",
        model="JK_B2A8S20P",
        hardware="19U",
        firmware="19.10",
        readable=registers("01-24 27 28 2B 2D 2F-33 35-3B"),
        writable=registers(f"00-24 27 28 2B 2D 2F-33 37-3B {_ORDERS} B2 B3 B5 B7"),
        status_flags=bytes.fromhex("feff7fdc2f0101810b01"),
        cells=8,
        capacity=280.0,
    )


def b2a8s(**overrides: Any) -> Board:
    """Return a 12 V pack's 4-cell board on firmware 11.48."""
    return _build(
        "3081148",
        _B_SETTINGS | {"max_charge_current": 50.0, "max_discharge_current": 100.0},
        overrides,
        layout="jk02_32s",
        model="JK_B2A8S20P",
        hardware="11.XA",
        firmware="11.48",
        readable=registers("01-08 0B-24 28 2B 2D 39"),
        writable=registers(f"01-08 0B-24 28 2A 2B 2D 39 {_ORDERS} C8"),
        status_flags=_B_FLAGS,
        cells=4,
        capacity=100.0,
    )


def b2a25s(**overrides: Any) -> Board:
    """Return a 25-cell relay board on firmware 11.55; its layout takes `cells` up to 32."""
    return _build(
        "3251155",
        _B_SETTINGS,
        overrides,
        layout="jk02_32s",
        model="JK_B2A25SRP",
        hardware="11A",
        firmware="11.55",
        readable=registers("01-08 0B-28 2B 2D 39"),
        writable=registers(f"01-08 0B-28 2A 2B 2D 39 {_ORDERS} C8"),
        status_flags=bytes.fromhex("fefe7fdd2f0105890300"),
        cells=25,
        capacity=200.0,
    )


def dz_balancer(**overrides: Any) -> Board:
    """Return a balancer on firmware 11.55, which talks like a 32S BMS and sends zeros for much."""
    zeros = (
        "current", "power_magnitude", "state_of_charge", "state_of_health", "cycle_count",
        "remaining_capacity", "cycle_capacity", "charge_mosfet", "discharge_mosfet",
        "mosfet_temperature", "temperature_2", "temperature_3",
    )  # fmt: skip
    overrides["forced_status"] = (
        dict.fromkeys(zeros, 0) | {"full_capacity": 40} | overrides.get("forced_status", {})
    )
    # Its lists of registers are not on record; those of a BMS are the harder case.
    return b2a25s(**{"model": "JK_DZ11B2A24S", "cells": 16, "status_flags": _B_FLAGS} | overrides)


def b2a24s(**overrides: Any) -> Board:
    """Return a 16-cell board with the older 24S layout, on firmware 10.07."""
    return _build(
        "224107",
        {},
        overrides,
        layout="jk02_24s",
        model="JK-B2A24S20P",
        hardware="10.XW",
        firmware="10.07",
        cells=16,
        capacity=200.0,
    )


def balancer(**overrides: Any) -> Board:
    """Return a 16-cell JK04 balancer, which has no serial number and only one passcode."""
    return _build(
        "",
        {},
        overrides,
        layout="jk04",
        model="JK-B2A16S",
        hardware="3.0",
        firmware="3.3.0",
        settings_passcode="",
        manufacture_date="",
        user_data="",
        cells=16,
        capacity=100.0,
    )
