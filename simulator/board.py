"""One JK board on its battery, whatever link it is reached by."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
import math
import re
from typing import Any

from . import frames
from .battery import Battery, Chemistry
from .fields import FLAGS, SWITCHES, Layout, Values
from .logbook import CODES
from .presets import preset
from .protection import BAD_LEAD_OHMS, Protection

_LONGEST_STEP = 1.0
_RESTART_SECONDS = 5.0
_LIMITER_AMPS = 10.0
_HEATER_AMPS = 4.0
# With the heater off, real boards report a few amps that mean nothing.
_HEATER_JUNK_AMPS = 2.3
_NO_PROBE = -200.0
_HEATING_REGISTER, _LIMITER_REGISTER = 0x27, 0x2E
_CHEMISTRY_CODES = {"lifepo4": 0, "li_ion": 1, "lto": 2}
_STATUS_CONSTANTS = {"field_mask": bytes.fromhex("feff7fdc2f0101"), "sensor_mask": 0xFF}
_FILLER = {"marker": 1.0, "heating_start_temperature": 60, "heating_stop_temperature": 50}


def _now() -> float | None:
    """Return the loop's time. Outside a loop, time stands still."""
    try:
        return asyncio.get_running_loop().time()
    except RuntimeError:
        return None


@dataclass(kw_only=True, eq=False, repr=False)
class Board:
    """A board. It runs no timer: it catches up with the loop's time whenever it is looked at."""

    layout: Layout
    model: str
    hardware: str
    firmware: str
    battery: Battery
    settings: Values
    serial_number: str = ""
    name: str = ""
    passcode: str = "1234"
    settings_passcode: str = "123456"
    manufacture_date: str = "240315"
    user_data: str = "Input Userdata"
    readable: frozenset[int] = frozenset()
    writable: frozenset[int] = frozenset()
    probes: int = 2
    runtime: float = 8_640_000.0
    power_on_count: int = 7
    cycle_capacity: float = 4200.0
    state_of_health: float = 100.0
    charge_error: float = 0.0
    voltage_gain: float = 1.0
    current_gain: float = 1.0

    forced_alarms: int = 0
    forced_status: Values = field(default_factory=dict)
    replay: dict[str, bytes] = field(default_factory=dict)
    tamper: Callable[[bytes], bytes] | None = None
    ignore_writes: bool = False
    on_write: Callable[[str, Any], None] | None = None

    def __post_init__(self) -> None:
        self.writes: list[tuple[str, Any]] = []
        self.logbook: deque[tuple[int, int]] = deque([(0, CODES["boot"])], frames.LOGBOOK_SLOTS)
        self.on_power_off: list[Callable[[], None]] = []
        self.protection = Protection(self.settings, self._log_alarm)
        self.emergency_remaining = 0.0
        self.clock = 0.0
        self.charge_mosfet = self.discharge_mosfet = True
        self._shipped = dict(self.settings)
        self._blank_status = frames.blank("status", self.layout) | _STATUS_CONSTANTS
        self._chemistry = self.battery.chemistry
        self._powered = True
        self._asleep = self._had_charger = False
        self._booting = self._resting = self._balance_current = 0.0
        self._bad_leads = 0
        self._time = _now()
        if self.probes < 4:
            self.battery.temperatures.update(temperature_4=None, temperature_5=None)
        self.battery.catch_up = self.advance

    @property
    def major(self) -> int:
        """The leading number of the firmware version."""
        match = re.match(r"\d+", self.firmware)
        return int(match[0]) if match else 0

    @property
    def rated_current(self) -> float:
        """The continuous current that the model's name spells."""
        match = re.search(r"S(\d+)P", self.model)
        return 10 * int(match[1]) if match else math.inf

    @property
    def powered(self) -> bool:
        """Clear this to make the board dead to every link; set it to press its button."""
        return self._powered

    @powered.setter
    def powered(self, on: bool) -> None:
        self.advance()
        was_alive = self._up
        self._powered = on
        if on and not was_alive:
            self._boot()
        elif was_alive and not on:
            self._go_dark()

    @property
    def alive(self) -> bool:
        """Whether the board is up: powered, and neither shut down nor restarting."""
        # A running board is not advanced here: the frame that follows does that, and if the
        # board shuts down on the way, that frame is its last.
        if not self._up:
            self.advance()
        return self._up

    @property
    def _up(self) -> bool:
        return self._powered and not self._asleep and not self._booting

    def advance(self) -> None:
        """Catch up with the loop's time."""
        now = _now()
        seconds = 0.0 if now is None or self._time is None else max(0.0, now - self._time)
        self._time = now
        self.run(seconds)

    def run(self, seconds: float) -> None:
        """Live through `seconds` at once, without the loop's time moving."""
        self._set_mosfets()
        steps = max(1, math.ceil(seconds / _LONGEST_STEP))
        for _ in range(steps):
            self._step(seconds / steps)

    def _step(self, seconds: float) -> None:
        battery = self.battery
        battery.step(seconds)
        charger = battery.demanded > 0
        if self._up:
            self.runtime += seconds
            self.clock += seconds
            self._watch(seconds, charger)
        elif self._booting:
            self._booting = max(0.0, self._booting - seconds)
            if not self._booting:
                self._boot()
        elif self._powered and charger and not self._had_charger:
            self._boot()
        self._had_charger = charger
        if self._set_mosfets():
            battery.step(0.0)

    def _watch(self, seconds: float, charger: bool) -> None:
        battery, settings = self.battery, self.settings
        self._bad_leads = 0
        for index, cell in enumerate(battery.cells):
            if cell.lead_resistance > BAD_LEAD_OHMS:
                self._bad_leads |= 1 << index
        self._balance(seconds)
        if self.emergency_remaining:
            self.emergency_remaining = max(0.0, self.emergency_remaining - seconds)
            if self.emergency_remaining:
                return
            self.log("emergency_expired")
        if self.layout != "jk04":
            self.protection.check(battery, seconds, self._bad_leads)
        resting = settings.get("smart_sleep") and abs(battery.flowing) < 1
        self._resting = self._resting + seconds if resting else 0.0
        if self._resting > settings.get("smart_sleep_delay", 26 * 3600):
            self._shut_down("sleep")
        elif not charger and min(battery.voltages or [math.inf]) < settings["power_off_voltage"]:
            self._shut_down("shutdown")

    def _balance(self, seconds: float) -> None:
        """Move charge from the highest cell to the lowest."""
        settings, voltages = self.settings, self.battery.voltages
        self._balance_current = 0.0
        if not settings["balance"] or self._bad_leads or not voltages:
            return
        high = max(voltages)
        if high < settings.get("balance_start_voltage", 0):
            return
        low = min(voltages)
        if high - low > settings["balance_trigger_delta"]:
            self._balance_current = -settings["max_balance_current"]
            moved = settings["max_balance_current"] * seconds / 3600
            self.battery.cells[voltages.index(high)].charge -= moved
            self.battery.cells[voltages.index(low)].charge += moved

    def _set_mosfets(self) -> bool:
        """Apply switches and protections to the battery, and say whether that changed anything."""
        if self.layout == "jk04":
            return False
        settings, protection, battery = self.settings, self.protection, self.battery
        limiter = 0.0
        if not self._up:
            charge = discharge = False
        elif self.emergency_remaining:
            charge = discharge = True
        else:
            charge = bool(settings["charge"]) and not protection.stops_charge
            discharge = bool(settings["discharge"]) and not protection.stops_discharge
            if (
                protection.stops_charge
                and protection.active == {"charge_overcurrent"}
                and _LIMITER_REGISTER in self.readable
                and settings["charge"]
                and not settings["disable_charge_limiter"]
            ):
                limiter = _LIMITER_AMPS
        self.charge_mosfet, self.discharge_mosfet = charge, discharge
        limits = (math.inf if charge else limiter, math.inf if discharge else 0.0)
        changed = limits != (battery.charge_limit, battery.discharge_limit)
        battery.charge_limit, battery.discharge_limit = limits
        return changed

    def _boot(self) -> None:
        self._asleep = False
        self._booting = self._resting = 0.0
        self.power_on_count += 1
        if self.layout == "jk04":
            self.runtime = 0.0
        self.log("boot")

    def _shut_down(self, event: str) -> None:
        self.log(event)
        self._asleep = True
        self._go_dark()

    def _go_dark(self) -> None:
        self.emergency_remaining = 0.0
        self.protection.reset()
        for listener in self.on_power_off:
            listener()

    def log(self, event: str) -> None:
        """Note an event in the logbook."""
        self.logbook.append((int(self.runtime), CODES[event]))

    def _log_alarm(self, name: str, raised: bool) -> None:
        if (event := name if raised else f"{name}_cleared") in CODES:
            self.log(event)

    def write(self, key: str, value: Any = None, *, source: str = "app") -> None:
        """Apply a setting or an order that came from the `app` or over `rs485`."""
        if self.ignore_writes:
            return
        self.advance()
        if key in SWITCHES:
            value = bool(value)
        self._apply(key, value, source)
        self.run(0.0)
        self.writes.append((key, value))
        if self.on_write:
            self.on_write(key, value)

    def _apply(self, key: str, value: Any, source: str) -> None:
        battery = self.battery
        match key:
            case "voltage_calibration":
                self.voltage_gain = value / battery.voltage if battery.voltage else 1.0
            case "current_calibration":
                self.current_gain = abs(value / battery.flowing) if battery.flowing else 1.0
            case "voltage_reference":
                self.voltage_gain *= value / (self.settings[key] or 1.0)
                self.settings[key] = value
            case "state_of_charge":
                self.charge_error = value - battery.level * 100
            case "state_of_health":
                self.state_of_health = value
            case "user_data":
                self.user_data = value
            case "clock":
                self.clock = value
                self.log("clock_set")
            case "emergency":
                duration = self.settings.get("emergency_duration", 1800)
                self.emergency_remaining = duration if value else 0.0
                self.log("emergency_on" if value else "emergency_off")
                if value:
                    self.protection.reset()
            case "preset":
                self._load_preset(value)
                self.log(f"preset_{value}")
            case "factory_reset":
                self.settings.update(self._shipped)
                self._load_preset("lifepo4")
                self.passcode, self.settings_passcode = "1234", "123456"
                self.voltage_gain = self.current_gain = 1.0
            case "shutdown":
                self._shut_down(f"{source}_shutdown")
            case "restart":
                self._booting = _RESTART_SECONDS
                self._go_dark()
            case _:
                if key in ("charge", "discharge") and value != self.settings[key]:
                    self.log(f"{source}_{key}_{'on' if value else 'off'}")
                self.settings[key] = value

    def _load_preset(self, chemistry: Chemistry) -> None:
        self._chemistry = chemistry
        self.settings.update({k: v for k, v in preset(chemistry).items() if k in self.settings})

    def status(self) -> Values:
        """Return the readings as the board would report them now."""
        self.advance()
        battery, settings, protection = self.battery, self.settings, self.protection
        cells = battery.sample()
        if self.voltage_gain != 1:
            cells = [volts * self.voltage_gain for volts in cells]
        some = cells or [0.0]
        high, low, voltage = max(some), min(some), sum(some)
        current = battery.flowing * self.current_gain
        level = min(1.0, max(0.0, battery.level + self.charge_error / 100))
        design = settings.get("design_capacity", 0)
        full = design * self.state_of_health / 100
        cycled = self.cycle_capacity + battery.charged
        heater = (
            "charge_undertemperature" in protection.active
            and _HEATING_REGISTER in self.readable
            and (battery.demanded > 0 or settings["heating"])
        )
        # Boards without the inputs for probes 4 and 5 send 0 there, and say so in a mask.
        missing = _NO_PROBE if self.probes > 2 else 0.0
        values = self._blank_status.copy()
        values.update(
            cell_voltages=cells,
            wire_resistances=[cell.lead_resistance for cell in battery.cells],
            wire_resistance_warnings=self._bad_leads,
            cell_mask=(1 << len(cells)) - 1,
            average_cell_voltage=voltage / len(some),
            cell_voltage_delta=high - low,
            highest_cell=some.index(high),
            lowest_cell=some.index(low),
            voltage=voltage,
            coarse_voltage=voltage,
            current=current,
            power_magnitude=abs(voltage * current),
            balance_current=self._balance_current,
            balancing=2 if self._balance_current else 0,
        )
        values.update(
            state_of_charge=round(level * 100),
            state_of_health=self.state_of_health,
            remaining_capacity=level * full,
            full_capacity=full,
            cycle_capacity=cycled,
            cycle_count=int(cycled / design) if design else 0,
            runtime=int(self.runtime),
            clock=int(self.clock),
            alarms=protection.bits | self.forced_alarms,
            release_timers=protection.release_timers,
            charge_mosfet=self.charge_mosfet,
            discharge_mosfet=self.discharge_mosfet,
            heater_on=bool(heater),
            heating_current=_HEATER_AMPS if heater else _HEATER_JUNK_AMPS,
        )
        values["emergency_remaining"] = math.ceil(self.emergency_remaining)
        values["smart_sleep_remaining"] = max(
            0, int(settings.get("smart_sleep_delay", 0) - self._resting)
        )
        values["charge_limiter_on"] = battery.charge_limit == _LIMITER_AMPS
        values["chemistry"] = _CHEMISTRY_CODES[self._chemistry]
        values["probe_inputs"] = 0xB0 if self.probes > 2 else 0x80
        for key, degrees in battery.temperatures.items():
            if degrees is None:
                degrees = missing if key[-1] in "45" else _NO_PROBE
            values[key] = degrees
        values["temperature_3"] = values["mosfet_temperature"]
        if self.layout == "jk02_24s":
            values["alarms"] &= 0xFFFF
            values["sensor_mask"] = 0x07
        values.update(self.forced_status)
        return values

    def _values(self, kind: str) -> Values:
        if kind == "status":
            return self.status()
        self.advance()
        values = frames.blank(kind, self.layout)
        if kind == "device_info":
            values |= {key: getattr(self, key) for key in values if hasattr(self, key)}
            values["total_runtime"] = int(self.runtime) // 300 * 300
            values["writable"] = frames.bit_field(self.writable, 34)
        else:
            values |= _FILLER
            values["readable"] = frames.bit_field(self.readable, 9)
            values["flags"] = sum(
                1 << bit for bit, key in enumerate(FLAGS) if self.settings.get(key)
            )
        return values | self.settings

    def frame(self, kind: str, counter: int = 0) -> bytes:
        """Return a `device_info`, `settings`, `status` or `logbook` frame, replayed or its own."""
        if kind in self.replay:
            self.advance()
            return self.replay[kind]
        if kind == "logbook":
            self.advance()
            return frames.encode_logbook(self.logbook, counter)
        return frames.encode(kind, self.layout, self._values(kind), counter)

    def outgoing(self, data: bytes) -> bytes:
        """Pass a frame or reply through the `tamper` hook on its way to a link."""
        return self.tamper(data) if self.tamper else data
