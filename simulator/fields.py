"""Where each value lies in the 300-byte frames, and which Bluetooth register writes it."""

from dataclasses import dataclass
import struct
from typing import Any, Literal

type Layout = Literal["jk04", "jk02_24s", "jk02_32s"]
type Values = dict[str, Any]

MILLI, TENTH = 0.001, 0.1


@dataclass(frozen=True, slots=True)
class Field:
    """A value of `struct` type `code`, or a list of `count` of them. Value = raw × scale."""

    key: str
    offset: int
    code: str
    scale: float = 1
    register: int | None = None
    count: int = 1

    @property
    def width(self) -> int:
        """The bytes of one number or text."""
        return struct.calcsize("<" + self.code)

    def decode(self, data: bytes, order: Literal["little", "big"] = "little") -> float:
        """Return the value that a write carries."""
        if self.code == "f":
            return round(float(struct.unpack("<f", data)[0]), 6)
        raw = int.from_bytes(data, order, signed=self.code.islower())
        return round(raw * self.scale, 6)


def _run(offset: int, code: str, scale: float, register: int | None, *keys: str) -> list[Field]:
    """Return like fields that follow each other, as do their registers."""
    width = struct.calcsize("<" + code)
    return [
        Field(key, offset + index * width, code, scale, register and register + index)
        for index, key in enumerate(keys)
    ]


def _pair(name: str) -> tuple[str, str]:
    return f"{name}_protection", f"{name}_recovery"


_IDENTITY = [
    Field("model", 6, "16s"),
    *_run(22, "8s", 1, None, "hardware", "firmware"),
    *_run(38, "I", 1, None, "total_runtime", "power_on_count"),
    *_run(46, "16s", 1, None, "name", "passcode"),
    Field("manufacture_date", 78, "8s"),
    *_run(86, "16s", 1, None, "serial_number", "user_data", "settings_passcode"),
]
_SIGNALS = ("buzzer", "dry_contact_1", "dry_contact_2")
_SIGNAL_VALUES = [f"{name}_{edge}_value" for name in _SIGNALS for edge in ("trigger", "release")]
DEVICE_INFO: dict[Layout, list[Field]] = {
    "jk04": _IDENTITY,
    "jk02_24s": _IDENTITY,
    "jk02_32s": [
        *_IDENTITY,
        Field("user_data_2", 134, "16s"),
        Field("writable", 150, "34s"),
        *_run(184, "B", 1, 0xA5, "uart1_protocol", "can_protocol"),
        Field("uart1_protocols_offered", 186, "I"),
        Field("can_protocols_offered", 202, "I"),
        Field("uart2_protocol", 218, "B", 1, 0xA8),
        Field("uart2_protocols_offered", 219, "I"),
        *_run(234, "B", 1, 0xA9, *(f"{name}_trigger" for name in _SIGNALS)),
        *_run(238, "i", 1, 0xAC, *_SIGNAL_VALUES),
        Field("storage_period", 262, "I", 1, 0xB2),
        *_run(266, "B", 360, 0xB3, "request_charge_time", "request_float_time"),
        Field("emergency_duration", 269, "B", 60, 0xB5),
        Field("uart3_protocol", 270, "B", 1, 0xB6),
        Field("uart3_protocols_offered", 271, "I"),
        Field("rebulk_soc", 278, "B", 1, 0xB7),
    ],
}

_LIMITS = [
    *_run(10, "I", MILLI, 0x02, *_pair("cell_undervoltage"), *_pair("cell_overvoltage")),
    Field("balance_trigger_delta", 26, "I", MILLI, 0x06),
    *_run(46, "I", MILLI, 0x0B, "power_off_voltage", "max_charge_current"),
    *_run(54, "I", 1, 0x0D, "charge_overcurrent_delay", "charge_overcurrent_release"),
    Field("max_discharge_current", 62, "I", MILLI, 0x0F),
    *_run(66, "I", 1, 0x10, "discharge_overcurrent_delay", "discharge_overcurrent_release"),
    Field("short_circuit_release", 74, "I", 1, 0x12),
    Field("max_balance_current", 78, "I", MILLI, 0x13),
    *_run(82, "i", TENTH, 0x14, *_pair("charge_overtemperature")),
    *_run(90, "i", TENTH, 0x16, *_pair("discharge_overtemperature")),
    *_run(98, "i", TENTH, 0x18, *_pair("charge_undertemperature")),
    *_run(106, "i", TENTH, 0x1A, *_pair("mosfet_overtemperature")),
    *_run(114, "I", 1, 0x1C, "cell_count", "charge", "discharge", "balance"),
    Field("design_capacity", 130, "I", MILLI, 0x20),
]
SETTINGS: dict[Layout, list[Field]] = {
    "jk04": [
        Field("marker", 6, "f"),
        Field("cell_count", 34, "H", 1, 0x1C),
        Field("power_off_voltage", 38, "f", 1, 0x20),
        Field("voltage_reference", 74, "f", 1, 0x44),
        Field("balance_trigger_delta", 106, "f", 1, 0x64),
        Field("max_balance_current", 110, "f", 1, 0x68),
        Field("balance", 114, "B", 1, 0x6C),
    ],
    "jk02_24s": [
        *_LIMITS,
        Field("short_circuit_delay", 134, "I", 1, 0x25),
        Field("balance_start_voltage", 138, "I", MILLI, 0x26),
        Field("connection_resistances", 158, "I", 1e-6, count=24),
    ],
    "jk02_32s": [
        *_LIMITS,
        Field("smart_sleep_voltage", 6, "I", MILLI, 0x01),
        *_run(30, "I", MILLI, 0x07, "soc_100_voltage", "soc_0_voltage"),
        *_run(38, "I", MILLI, 0x09, "request_charge_voltage", "request_float_voltage"),
        Field("short_circuit_delay", 134, "I", 1, 0x21),
        Field("balance_start_voltage", 138, "I", MILLI, 0x22),
        Field("connection_resistances", 142, "I", 1e-6, count=32),
        *_run(270, "I", 1, 0x24, "device_address", "precharge_time"),
        Field("unexplained", 278, "I"),
        Field("flags", 282, "H"),
        *_run(284, "b", 1, 0x37, "heating_start_temperature", "heating_stop_temperature"),
        Field("smart_sleep_delay", 286, "B", 3600, 0x39),
        Field("readable", 287, "9s"),
        *_run(296, "b", 1, 0x3A, *_pair("discharge_undertemperature")),
    ],
}

# In bit order. Bit n is written to register FIRST_FLAG_REGISTER + n.
FIRST_FLAG_REGISTER = 0x27
FLAGS = (
    "heating",
    "ignore_temperature_sensors",
    "gps_heartbeat",
    "multiplexed_port_rs485",
    "display_always_on",
    "special_charger",
    "smart_sleep",
    "disable_charge_limiter",
    "timed_storage",
    "float_mode",
    "emergency_button",
    "dry_contact_intermittent",
    "discharge_overcurrent_2_enabled",
    "discharge_overcurrent_3_enabled",
    "gps_lock_charge",
    "gps_lock_discharge",
)
SWITCHES = frozenset({"charge", "discharge", "balance", "emergency", *FLAGS})


def _jk02_status(slots: int) -> list[Field]:
    """Return what both JK02 layouts have; each list of cells pushes on what follows it."""
    one, two = 2 * (slots - 24), 4 * (slots - 24)
    return [
        Field("cell_voltages", 6, "H", MILLI, count=slots),
        Field("cell_mask", 54 + one, "I"),
        *_run(58 + one, "H", MILLI, None, "average_cell_voltage", "cell_voltage_delta"),
        *_run(62 + one, "B", 1, None, "highest_cell", "lowest_cell"),
        Field("wire_resistances", 64 + one, "H", MILLI, count=slots),
        Field("wire_resistance_warnings", 114 + two, "I"),
        *_run(118 + two, "I", MILLI, None, "voltage", "power_magnitude"),
        Field("current", 126 + two, "i", MILLI),
        *_run(130 + two, "h", TENTH, None, "temperature_1", "temperature_2"),
        Field("balance_current", 138 + two, "h", MILLI),
        *_run(140 + two, "B", 1, None, "balancing", "state_of_charge"),
        Field("remaining_capacity", 142 + two, "i", MILLI),
        Field("full_capacity", 146 + two, "I", MILLI),
        Field("cycle_count", 150 + two, "I"),
        Field("cycle_capacity", 154 + two, "I", MILLI),
        Field("state_of_health", 158 + two, "B"),
        Field("runtime", 162 + two, "I"),
        *_run(166 + two, "B", 1, None, "charge_mosfet", "discharge_mosfet"),
        Field("release_timers", 170 + two, "H", count=6),
        Field("sensor_mask", 182 + two, "B"),
    ]


STATUS: dict[Layout, list[Field]] = {
    "jk04": [
        Field("cell_voltages", 6, "f", count=24),
        Field("wire_resistances", 102, "f", count=24),
        *_run(202, "f", 1, None, "average_cell_voltage", "cell_voltage_delta"),
        Field("cell_mask", 214, "I"),
        *_run(218, "B", 1, None, "highest_cell", "lowest_cell", "balancing"),
        Field("balance_current", 222, "f"),
        Field("runtime", 286, "I"),
    ],
    "jk02_24s": [
        *_jk02_status(24),
        Field("mosfet_temperature", 134, "h", TENTH),
        Field("alarms", 136, "H"),
    ],
    "jk02_32s": [
        *_jk02_status(32),
        Field("mosfet_temperature", 144, "h", TENTH),
        Field("alarms", 166, "I"),
        Field("precharging", 191, "B"),
        Field("heater_on", 215, "B"),
        Field("emergency_remaining", 218, "H"),
        Field("voltage_factor", 226, "f"),
        Field("coarse_voltage", 234, "H", 0.01),
        Field("heating_current", 236, "h", MILLI),
        Field("acc", 239, "B"),
        Field("charger_plugged", 245, "B"),
        *_run(254, "h", TENTH, None, "temperature_3", "temperature_4", "temperature_5"),
        Field("clock", 262, "I"),
        Field("smart_sleep_remaining", 270, "I"),
        *_run(274, "B", 1, None, "charge_limiter_on", "chemistry"),
        Field("charge_stage_time", 278, "H"),
        *_run(280, "B", 1, None, "charge_stage", "dry_contacts"),
        Field("field_mask", 287, "7s"),
        Field("probe_inputs", 294, "B"),
        Field("late_field_mask", 295, "2s"),
    ],
}

TABLES = {"device_info": DEVICE_INFO, "settings": SETTINGS, "status": STATUS}
