"""Where each value lies in a 300-byte frame, and which Bluetooth register writes it.

These tables serve Bluetooth, Modbus and the bus. Offsets count from the frame's first byte.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
import struct

from ..model import MAX_CELLS, Layout, Value
from ..setting_table import CONNECTIONS, SETTINGS, Choice, Switch


class Kind(IntEnum):
    """A frame's type byte."""

    SETTINGS = 1
    STATUS = 2
    DEVICE_INFO = 3
    LOGBOOK = 5
    DETAIL_LOG = 6


@dataclass(frozen=True, slots=True)
class Field:
    """One value in a frame: raw × scale."""

    key: str
    offset: int
    code: str
    """Its type, as a `struct` code."""
    scale: float = 1
    register: int | None = None
    bit: int | None = None
    """Set where the value is one bit of the word at `offset`."""
    sent_as: str | None = None
    """The type in a Bluetooth write, where that differs from `code`."""
    verified: bool = True
    """Whether there is evidence for writing `register`. If not, it is never sent."""

    @property
    def size(self) -> int:
        """The number of bytes in the frame."""
        return struct.calcsize(f"<{self.code}")

    def read(self, frame: bytes) -> Value:
        """Return this setting's value in a frame."""
        raw: float = struct.unpack_from(f"<{self.code}", frame, self.offset)[0]
        setting = SETTINGS[self.key]
        if isinstance(setting, Switch):
            return bool(raw if self.bit is None else int(raw) >> self.bit & 1)
        if isinstance(setting, Choice):
            return setting.names[int(raw)] if raw < len(setting.names) else f"unknown_{raw}"
        value = round(raw * self.scale, 6)
        # Home Assistant converts to °F with as many decimals as the value has.
        return float(value) if setting.unit == "°C" else value

    def raw(self, value: Value) -> float:
        """Return the number that stands for a value on the wire."""
        if isinstance(setting := SETTINGS.get(self.key), Choice):
            name = str(value)
            known = name in setting.names
            return setting.names.index(name) if known else int(name.removeprefix("unknown_"))
        return float(value) if self.code == "f" else round(float(value) / self.scale)


_M = 0.001

# fmt: off
_JK02_STATUS = (
    # key                        24S   32S  type  scale
    ("cell_numbers",              54,   70, "I",  1),  # a bit for each fitted slot
    ("mosfet_temperature",       134,  144, "h",  0.1),
    ("wire_resistance_warnings", 114,  146, "I",  1),
    ("voltage",                  118,  150, "I",  _M),
    ("power_magnitude",          122,  154, "I",  _M),
    ("current",                  126,  158, "i",  _M),
    ("temperature_1",            130,  162, "h",  0.1),
    ("temperature_2",            132,  164, "h",  0.1),
    ("alarms",                   136, None, "H",  1),
    ("alarms",                  None,  166, "I",  1),
    ("balance_current",          138,  170, "h",  _M),
    ("balancing",                140,  172, "?",  1),
    ("state_of_charge",          141,  173, "B",  1),
    ("remaining_capacity",       142,  174, "i",  _M),
    ("full_capacity",            146,  178, "I",  _M),
    ("cycle_count",              150,  182, "I",  1),
    ("cycle_capacity",           154,  186, "I",  _M),
    ("state_of_health",          158,  190, "B",  1),
    ("precharging",             None,  191, "?",  1),
    ("runtime",                  162,  194, "I",  1),
    ("charge_mosfet",            166,  198, "?",  1),
    ("discharge_mosfet",         167,  199, "?",  1),
    ("release_timers",           170,  202, "12s", 1),  # six words
    ("heater_on",               None,  215, "?",  1),
    ("emergency_remaining",     None,  218, "H",  1),
    ("heating_current",         None,  236, "h",  _M),
    ("acc",                     None,  239, "?",  1),
    ("charger_plugged",         None,  245, "?",  1),
    ("temperature_3",           None,  254, "h",  0.1),
    ("temperature_4",           None,  256, "h",  0.1),
    ("temperature_5",           None,  258, "h",  0.1),
    ("clock",                   None,  262, "I",  1),
    ("charge_limiter_on",       None,  274, "B",  1),
    ("charge_stage",            None,  280, "B",  1),
    ("dry_contact_1",           None,  281, "B",  1),  # bit 1; bit 2 is the second contact
)

STATUS_FIELDS = {
    Layout.JK02_24S: tuple(Field(k, at, c, s) for k, at, _, c, s in _JK02_STATUS if at),
    Layout.JK02_32S: tuple(Field(k, at, c, s) for k, _, at, c, s in _JK02_STATUS if at),
    Layout.JK04: (
        Field("cell_numbers", 214, "I"),
        Field("balancing", 220, "?"),
        Field("balance_current", 222, "f"),
        Field("runtime", 286, "I"),
    ),
}

CELL_LISTS = {
    # slots, type, offset of the voltages, offset of the lead resistances
    Layout.JK02_24S: (24, "H", 6, 64),
    Layout.JK02_32S: (MAX_CELLS, "H", 6, 80),
    Layout.JK04: (24, "f", 6, 102),
}

SENSOR_MASK = {Layout.JK02_24S: 182, Layout.JK02_32S: 214}
"""Bit 0 is set if the MOSFET probe is present, bits 1 to 5 for the others."""
PROBE_INPUTS = 294
"""32S status: bits 4 and 5 are set if the board has inputs for probes 4 and 5."""
FLAGGED = {"acc": (293, 0x04), "charger_plugged": (294, 0x01), "charge_stage": (295, 0x80)}
"""32S status: the byte and the bit without which each of these readings is filler."""
NO_PROBE = -200.0
"""What an input without a probe reads."""
UNREAD = 0xFF
"""Our own mark, in a status put together from registers, for a byte that was out of reach."""
READABLE = slice(287, 296)
"""32S settings: bit N is set if the setting with register N is more than filler."""
WRITABLE = slice(150, 184)
"""32S device info: bit N is set if register N may be written."""

CONNECTION = 0x23
"""32S: the one register of all connection resistances."""

_SHARED_SETTINGS = (
    Field("cell_undervoltage_protection",          10, "I", _M,  0x02),
    Field("cell_undervoltage_recovery",            14, "I", _M,  0x03),
    Field("cell_overvoltage_protection",           18, "I", _M,  0x04),
    Field("cell_overvoltage_recovery",             22, "I", _M,  0x05),
    Field("balance_trigger_delta",                 26, "I", _M,  0x06),
    Field("power_off_voltage",                     46, "I", _M,  0x0B),
    Field("max_charge_current",                    50, "I", _M,  0x0C),
    Field("charge_overcurrent_delay",              54, "I", 1,   0x0D),
    Field("charge_overcurrent_release",            58, "I", 1,   0x0E),
    Field("max_discharge_current",                 62, "I", _M,  0x0F),
    Field("discharge_overcurrent_delay",           66, "I", 1,   0x10),
    Field("discharge_overcurrent_release",         70, "I", 1,   0x11),
    Field("short_circuit_release",                 74, "I", 1,   0x12),
    Field("max_balance_current",                   78, "I", _M,  0x13),
    Field("charge_overtemperature_protection",     82, "i", 0.1, 0x14),
    Field("charge_overtemperature_recovery",       86, "i", 0.1, 0x15),
    Field("discharge_overtemperature_protection",  90, "i", 0.1, 0x16),
    Field("discharge_overtemperature_recovery",    94, "i", 0.1, 0x17),
    Field("charge_undertemperature_protection",    98, "i", 0.1, 0x18),
    Field("charge_undertemperature_recovery",     102, "i", 0.1, 0x19),
    Field("mosfet_overtemperature_protection",    106, "i", 0.1, 0x1A),
    Field("mosfet_overtemperature_recovery",      110, "i", 0.1, 0x1B),
    Field("cell_count",                           114, "I", 1,   0x1C),
    Field("charge",                               118, "I", 1,   0x1D),
    Field("discharge",                            122, "I", 1,   0x1E),
    Field("balance",                              126, "I", 1,   0x1F),
    Field("design_capacity",                      130, "I", _M,  0x20),
)
_SHORT_CIRCUIT_DELAY = Field("short_circuit_delay", 134, "I")
_BALANCE_START = Field("balance_start_voltage", 138, "I", _M)


def _flag(key: str, bit: int, *, verified: bool = True) -> Field:
    return Field(key, 282, "H", 1, 0x27 + bit, bit, "I", verified)


# From 0x21 on, one register number means different things on different layouts. The 32S
# short-circuit delay, sent to a 24S board, would calibrate its pack to 1.5 V.
SETTING_FIELDS = {
    Layout.JK02_24S: (
        *_SHARED_SETTINGS,
        replace(_SHORT_CIRCUIT_DELAY, register=0x25),
        replace(_BALANCE_START, register=0x26),
    ),
    Layout.JK02_32S: (
        *_SHARED_SETTINGS,
        replace(_SHORT_CIRCUIT_DELAY, register=0x21),
        replace(_BALANCE_START, register=0x22),
        Field("smart_sleep_voltage",                     6, "I", _M,   0x01),
        Field("soc_100_voltage",                        30, "I", _M,   0x07),
        Field("soc_0_voltage",                          34, "I", _M,   0x08),
        Field("request_charge_voltage",                 38, "I", _M,   0x09),
        Field("request_float_voltage",                  42, "I", _M,   0x0A),
        Field("device_address",                        270, "I", 1,    0x24),
        Field("precharge_time",                        274, "I", 1,    0x25),
        Field("heating_start_temperature",             284, "b", 1,    0x37),
        Field("heating_stop_temperature",              285, "b", 1,    0x38),
        Field("smart_sleep_delay",                     286, "B", 3600, 0x39),
        Field("discharge_undertemperature_protection", 296, "b", 1,    0x3A),
        Field("discharge_undertemperature_recovery",   297, "b", 1,    0x3B),
        *(Field(key, 142 + 4 * cell, "I", _M, CONNECTION) for cell, key in enumerate(CONNECTIONS)),
        _flag("heating", 0),
        _flag("ignore_temperature_sensors", 1),
        _flag("gps_heartbeat", 2, verified=False),
        _flag("multiplexed_port_rs485", 3),
        _flag("display_always_on", 4),
        _flag("special_charger", 5, verified=False),
        _flag("smart_sleep", 6),
        _flag("disable_charge_limiter", 7),
        _flag("timed_storage", 8),
        _flag("float_mode", 9),
        _flag("emergency_button", 10),
        _flag("dry_contact_intermittent", 11),
        _flag("discharge_overcurrent_2_enabled", 12),
        _flag("discharge_overcurrent_3_enabled", 13),
        _flag("gps_lock_charge", 14),
        _flag("gps_lock_discharge", 15),
    ),
    Layout.JK04: (
        Field("cell_count",             34, "H", 1, 0x1C),
        Field("power_off_voltage",      38, "f", 1, 0x20),
        Field("voltage_reference",      74, "f", 1, 0x44),
        Field("balance_trigger_delta", 106, "f", 1, 0x64),
        Field("max_balance_current",   110, "f", 1, 0x68),
        Field("balance",               114, "B", 1, 0x6C),
    ),
}

INFO_FIELDS = (
    Field("uart1_protocol",              184, "B", 1,   0xA5, sent_as="H"),
    Field("can_protocol",                185, "B", 1,   0xA6, sent_as="H"),
    Field("uart2_protocol",              218, "B", 1,   0xA8, sent_as="H"),
    Field("buzzer_trigger",              234, "B", 1,   0xA9, sent_as="H"),
    Field("dry_contact_1_trigger",       235, "B", 1,   0xAA, sent_as="H"),
    Field("dry_contact_2_trigger",       236, "B", 1,   0xAB, sent_as="H"),
    Field("buzzer_trigger_value",        238, "i", 1,   0xAC),
    Field("buzzer_release_value",        242, "i", 1,   0xAD),
    Field("dry_contact_1_trigger_value", 246, "i", 1,   0xAE),
    Field("dry_contact_1_release_value", 250, "i", 1,   0xAF),
    Field("dry_contact_2_trigger_value", 254, "i", 1,   0xB0),
    Field("dry_contact_2_release_value", 258, "i", 1,   0xB1),
    Field("storage_period",              262, "I", 1,   0xB2),
    Field("request_charge_time",         266, "B", 360, 0xB3),
    Field("request_float_time",          267, "B", 360, 0xB4),
    Field("emergency_duration",          269, "B", 60,  0xB5),
    Field("uart3_protocol",              270, "B", 1,   0xB6, sent_as="H"),
    Field("rebulk_soc",                  278, "B", 1,   0xB7),
)
"""The settings in a 32S board's device info."""
# fmt: on

INFO_KEYS = frozenset(field.key for field in INFO_FIELDS)
TEXTS = {
    field.key: field
    for field in (
        Field("name", 46, "16s", register=0x9B),
        Field("user_data", 102, "16s", register=0x9F),
        Field("settings_passcode", 118, "16s", register=0xA0),
    )
}
"""The texts in device info that a 32S board lets be changed."""
MAX_TEXT = 12
"""The most characters that every firmware takes."""
POWER_ON_COUNT = Field("power_on_count", 42, "I")
OFFERED = {"uart1_protocol": 186, "can_protocol": 202, "uart2_protocol": 219, "uart3_protocol": 271}
"""Where each choice's 32 bits of offered protocols lie."""
