"""What each setting is. Where it lies in a frame is in `protocol.fields`."""

from dataclasses import dataclass, replace

from .model import MAX_CELLS


@dataclass(frozen=True, slots=True, kw_only=True)
class _Setting:
    risky: bool = False
    """It can remove a protection or cut a link."""
    rare: bool = False
    """Few owners need it."""
    own: bool = False
    """It belongs to one pack, so a backup or a copy does not carry it over."""


@dataclass(frozen=True, slots=True)
class Number(_Setting):
    """A quantity. Its range limits what is written, not what is shown; none means read-only."""

    unit: str | None
    low: float = 0
    high: float = 0
    step: float = 1


@dataclass(frozen=True, slots=True)
class Switch(_Setting):
    """On or off."""


@dataclass(frozen=True, slots=True)
class Choice(_Setting):
    """One of several names, in the order of the board's numbers."""

    names: tuple[str, ...]

    def including(self, held: str | None) -> list[str]:
        """Return the names, and what a board holds if that is not among them."""
        return [*self.names] if held is None or held in self.names else [*self.names, held]


type Setting = Number | Switch | Choice

UART_PROTOCOLS = (
    "jk_gps", "jk_modbus", "niu", "china_tower_1", "pace", "pylontech", "growatt", "voltronic",
    "china_tower_2", "wow", "jk_display", "custom_1", "custom_2", "jk_modbus_9600",
    "pylontech_9600", "jk_pb_display", "jk_lin", "jk_balancer_display",
)  # fmt: skip
CAN_PROTOCOLS = (
    "jk_250k", "deye", "pylontech", "growatt", "victron", "megarevo", "jk_500k", "invt", "goodwe",
    "sma", "must", "luxpower", "custom_1", "custom_2", "solis", "nmea_2000", "pylontech_2",
)  # fmt: skip
TRIGGERS = (
    "off", "low_soc", "pack_overvoltage", "pack_undervoltage", "cell_overvoltage",
    "cell_undervoltage", "charge_overcurrent", "discharge_overcurrent", "battery_overtemperature",
    "mosfet_overtemperature", "any_alarm", "battery_undertemperature", "remote", "high_soc",
    "mosfet_fault",
)  # fmt: skip

_CELL_VOLTAGE = Number("V", 1.2, 4.35, 0.001)
_DELAY = Number("s", 2, 600, rare=True)
_HOT = Number("°C", 30, 80, 0.1)
_COLD = Number("°C", -45, 20, 0.1)
_MOSFET_HOT = Number("°C", 50, 110, 0.1, rare=True)
_WHOLE_DEGREES = Number("°C", -40, 100)
_STAGE_TIME = Number("s", 0, 90000, 360, rare=True)
# The board's own number, whose unit follows the trigger: °C, %, mV or mA.
_SIGNAL_VALUE = Number(None, -50, 2000000, rare=True)
_CONNECTION = Number("mΩ", 0, 2000, 0.001, risky=True, own=True)  # it shifts a cell's reading

CONNECTIONS = tuple(f"connection_resistance_{cell}" for cell in range(1, MAX_CELLS + 1))
SIGNAL_VALUES = tuple(
    f"{signal}_{edge}_value"
    for signal in ("buzzer", "dry_contact_1", "dry_contact_2")
    for edge in ("trigger", "release")
)

SETTINGS: dict[str, Setting] = {
    "charge": Switch(),
    "discharge": Switch(),
    "balance": Switch(),
    "heating": Switch(),
    "smart_sleep": Switch(),
    "float_mode": Switch(),
    "display_always_on": Switch(),
    "timed_storage": Switch(rare=True),
    "special_charger": Switch(rare=True),
    "dry_contact_intermittent": Switch(rare=True),
    "emergency": Switch(risky=True),
    "emergency_button": Switch(risky=True),
    "ignore_temperature_sensors": Switch(risky=True),
    "disable_charge_limiter": Switch(risky=True),
    "discharge_overcurrent_2_enabled": Switch(risky=True),
    "discharge_overcurrent_3_enabled": Switch(risky=True),
    "gps_heartbeat": Switch(risky=True),
    "gps_lock_charge": Switch(risky=True),
    "gps_lock_discharge": Switch(risky=True),
    "multiplexed_port_rs485": Switch(risky=True),
    "cell_count": Number(None, 2, 32),
    "design_capacity": Number("Ah", 2, 2000, 0.001),
    "cell_overvoltage_protection": _CELL_VOLTAGE,
    "cell_overvoltage_recovery": _CELL_VOLTAGE,
    "cell_undervoltage_protection": _CELL_VOLTAGE,
    "cell_undervoltage_recovery": _CELL_VOLTAGE,
    "power_off_voltage": _CELL_VOLTAGE,
    "soc_100_voltage": _CELL_VOLTAGE,
    "soc_0_voltage": _CELL_VOLTAGE,
    "request_charge_voltage": _CELL_VOLTAGE,
    "request_float_voltage": _CELL_VOLTAGE,
    "smart_sleep_voltage": replace(_CELL_VOLTAGE, rare=True),
    "balance_start_voltage": Number("V", 1.2, 4.25, 0.001),
    "balance_trigger_delta": Number("V", 0.003, 1, 0.001),
    "max_balance_current": Number("A", 0.3, 15, 0.001),
    "max_charge_current": Number("A", 1, 600, 0.001),
    "max_discharge_current": Number("A", 1, 2000, 0.001),
    "charge_overcurrent_delay": _DELAY,
    "charge_overcurrent_release": _DELAY,
    "discharge_overcurrent_delay": _DELAY,
    "discharge_overcurrent_release": _DELAY,
    "short_circuit_delay": Number("μs", 0, 1000000, risky=True),  # 0 turns the protection off
    "short_circuit_release": _DELAY,
    "charge_overtemperature_protection": _HOT,
    "charge_overtemperature_recovery": _HOT,
    "discharge_overtemperature_protection": _HOT,
    "discharge_overtemperature_recovery": _HOT,
    "charge_undertemperature_protection": _COLD,
    "charge_undertemperature_recovery": _COLD,
    "discharge_undertemperature_protection": _WHOLE_DEGREES,
    "discharge_undertemperature_recovery": _WHOLE_DEGREES,
    "mosfet_overtemperature_protection": _MOSFET_HOT,
    "mosfet_overtemperature_recovery": _MOSFET_HOT,
    "heating_start_temperature": _WHOLE_DEGREES,
    "heating_stop_temperature": _WHOLE_DEGREES,
    "precharge_time": Number("s", 0, 300, rare=True),
    "smart_sleep_delay": Number("s", 3600, 360000, 3600, rare=True),
    "request_charge_time": _STAGE_TIME,
    "request_float_time": _STAGE_TIME,
    "emergency_duration": Number("s", 60, 1800, 60, risky=True),
    "rebulk_soc": Number("%", 0, 50),
    "uart1_protocol": Choice(UART_PROTOCOLS, risky=True),
    "uart2_protocol": Choice(UART_PROTOCOLS, risky=True),
    "uart3_protocol": Choice(UART_PROTOCOLS, risky=True),
    "can_protocol": Choice(CAN_PROTOCOLS, risky=True),
    "buzzer_trigger": Choice(TRIGGERS),
    "dry_contact_1_trigger": Choice(TRIGGERS),
    "dry_contact_2_trigger": Choice(TRIGGERS),
    **dict.fromkeys(SIGNAL_VALUES, _SIGNAL_VALUE),
    "storage_period": Number("s", 5, 864000, rare=True),
    "device_address": Number(None, 0, 247, own=True),
    **dict.fromkeys(CONNECTIONS, _CONNECTION),
    # No link writes the rest.
    "pack_overvoltage_protection": Number("V", step=0.01),
    "pack_undervoltage_protection": Number("V", step=0.01),
    "voltage_reference": Number("V", step=0.001, rare=True),
}


_ALSO_SENSORS = frozenset({*SIGNAL_VALUES, "storage_period", "device_address"})
_ALSO_SENSORS_OVER_MODBUS = frozenset({"heating_start_temperature", "heating_stop_temperature"})


def name_of(key: str) -> tuple[str, dict[str, str]]:
    """Return the key of a setting's name, and its placeholders: those of each cell share one."""
    stem, _, number = key.rpartition("_")
    return (stem, {"number": number}) if key in CONNECTIONS else (key, {})


def keeps_sensor(key: str, link: str) -> bool:
    """Say whether a control has a sensor beside it, which owners' automations may rely on."""
    return key in _ALSO_SENSORS or (link == "modbus" and key in _ALSO_SENSORS_OVER_MODBUS)
