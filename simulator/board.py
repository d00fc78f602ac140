"""One JK board on its battery, whatever link it is reached by, and what it reports."""

import math

from . import frames
from .fields import FLAGS, Values
from .running import LIMITER_AMPS
from .writes import WritableBoard

_HEATER_AMPS = 4.0
# With the heater off, real boards report a few amps that mean nothing.
_HEATER_JUNK_AMPS = 2.3
_NO_PROBE = -200.0
_CHEMISTRY_CODES = {"lifepo4": 0, "li_ion": 1, "lto": 2}
_FILLER = {"marker": 1.0, "heating_start_temperature": 60, "heating_stop_temperature": 50}


class Board(WritableBoard):
    """A whole board. Its keywords are the fields of `RunningBoard`."""

    def status(self) -> Values:
        """Return the readings as the board would report them now."""
        self.advance()
        return self._readings()

    def _readings(self) -> Values:
        battery, settings, protection = self.battery, self.settings, self.protection
        cells = self._read_cells(battery.sample())
        some = cells or [0.0]
        high, low, voltage = max(some), min(some), sum(some)
        current = self._read_current()
        level = min(1.0, max(0.0, battery.level + self.charge_error / 100))
        design = settings.get("design_capacity", 0)
        full = self._full_capacity
        cycled = self.cycle_capacity + battery.charged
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
            heater_on=self._heater,
            heating_current=_HEATER_AMPS if self._heater else _HEATER_JUNK_AMPS,
        )
        values["emergency_remaining"] = math.ceil(self.emergency_remaining)
        values["smart_sleep_remaining"] = max(
            0, int(settings.get("smart_sleep_delay", 0) - self._resting)
        )
        values["charge_limiter_on"] = battery.charge_limit == LIMITER_AMPS
        values["chemistry"] = _CHEMISTRY_CODES[self._chemistry]
        values["probe_inputs"] = self.status_flags[7] & ~0x30 | (0x30 if self.probes > 2 else 0)
        values["voltage_factor"] = self.voltage_factor * self.voltage_gain
        values["charge_stage"] = self.gauge.stage
        values["charge_stage_time"] = self.gauge.stage_time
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
        """Return a frame of one of `frames.TYPES`, replayed or its own; of a detail log, all."""
        if kind in self.replay:
            self.advance()
            return self.replay[kind]
        if kind == "logbook":
            self.advance()
            return frames.encode_logbook(self.logbook, counter)
        if kind == "detail_log":
            self.advance()
            return self.history.frames(counter)
        return frames.encode(kind, self.layout, self._values(kind), counter)

    def outgoing(self, data: bytes) -> bytes:
        """Pass a frame or reply through the `tamper` hook on its way to a link."""
        return self.tamper(data) if self.tamper else data
