"""The rules by which a board opens its MOSFETs and closes them again."""

from collections.abc import Callable
import math

from .battery import Battery
from .fields import Values

# In bit order.
_ALARM_NAMES = """
    wire_resistance mosfet_overtemperature cell_count_mismatch current_sensor_fault
    cell_overvoltage pack_overvoltage charge_overcurrent charge_short_circuit
    charge_overtemperature charge_undertemperature coprocessor_fault cell_undervoltage
    pack_undervoltage discharge_overcurrent discharge_short_circuit discharge_overtemperature
    charge_mosfet_fault discharge_mosfet_fault gps_disconnected change_passcode
    discharge_on_failed battery_overtemperature temperature_sensor_fault charge_limiter_fault
    short_circuit_release_failed discharge_overcurrent_2 discharge_overcurrent_3
    discharge_undertemperature gps_locked
"""
ALARMS = {name: 1 << bit for bit, name in enumerate(_ALARM_NAMES.split())}

_STOP_BOTH = {"mosfet_overtemperature", "cell_count_mismatch", "gps_disconnected"}
_STOP_CHARGE = {"cell_overvoltage", *_STOP_BOTH, *(n for n in ALARMS if n.startswith("charge_"))}
_STOP_DISCHARGE = {
    "cell_undervoltage",
    *_STOP_BOTH,
    *(name for name in ALARMS if name.startswith("discharge_")),
}
# The order of the status frame's countdowns.
_TIMED = (
    "discharge_overcurrent",
    "discharge_short_circuit",
    "charge_overcurrent",
    "charge_short_circuit",
)
_PROBES = ("temperature_1", "temperature_2", "temperature_4", "temperature_5")
_SHORT_CIRCUIT_AMPS = 600
_GPS_PATIENCE = 24 * 3600
# The manuals give no threshold; sound leads measure 0.03 to 0.2 Ω.
BAD_LEAD_OHMS = 1.0


class Protection:
    """The active alarms of one board. `report` hears of each that is raised or cleared."""

    def __init__(self, settings: Values, report: Callable[[str, bool], None]) -> None:
        self._settings = settings
        self._report = report
        self._release_in: dict[str, float] = {}
        self._overloaded: tuple[str, float] | None = None
        self._without_gps = 0.0
        self.active: set[str] = set()
        self.bits = 0
        self.stops_charge = self.stops_discharge = False

    @property
    def release_timers(self) -> list[int]:
        """Seconds until each current protection lets go; voltage ones wait only for the cells."""
        if not self._release_in:
            return []
        return [math.ceil(self._release_in.get(name, 0)) for name in _TIMED]

    def reset(self) -> None:
        """Forget every alarm, as a restart or the emergency switch does."""
        self._release_in.clear()
        self._overloaded = None
        self._become(set())

    def check(
        self, battery: Battery, seconds: float, bad_leads: int, read: list[float] | None = None
    ) -> None:
        """Judge the battery after `seconds` more have passed, by the cells as they are `read`."""
        settings, held = self._settings, self.active
        found = set()
        if bad_leads:
            found.add("wire_resistance")
        if len(battery.cells) != settings["cell_count"]:
            found.add("cell_count_mismatch")
        self._without_gps = self._without_gps + seconds if settings.get("gps_heartbeat") else 0.0
        if self._without_gps >= _GPS_PATIENCE:
            found.add("gps_disconnected")

        # Each entry: the alarm, the reading, and 1 for an upper limit or -1 for a lower one.
        watched: list[tuple[str, float, int]] = []
        if cells := read or battery.voltages:
            watched += ("cell_overvoltage", max(cells), 1), ("cell_undervoltage", min(cells), -1)
        temperatures = battery.temperatures
        if (mosfet := temperatures["mosfet_temperature"]) is not None:
            watched.append(("mosfet_overtemperature", mosfet, 1))
        probes = [value for key in _PROBES if (value := temperatures[key]) is not None]
        if probes and not settings.get("ignore_temperature_sensors"):
            hottest, coldest = max(probes), min(probes)
            watched += (
                ("charge_overtemperature", hottest, 1),
                ("discharge_overtemperature", hottest, 1),
                ("charge_undertemperature", coldest, -1),
                ("discharge_undertemperature", coldest, -1),
            )
        for name, reading, side in watched:
            limit = settings.get(name + "_protection")
            if limit is not None and (
                (reading - limit) * side > 0
                or (name in held and (reading - settings[name + "_recovery"]) * side >= 0)
            ):
                found.add(name)

        self._check_current(battery.flowing, seconds)
        found.update(self._release_in)
        if found != held:
            self._become(found)

    def _check_current(self, current: float, seconds: float) -> None:
        settings = self._settings
        if self._release_in:
            self._release_in = {
                name: left - seconds for name, left in self._release_in.items() if left > seconds
            }
        way = "charge" if current > 0 else "discharge"
        if abs(current) > _SHORT_CIRCUIT_AMPS and settings["short_circuit_delay"]:
            self._release_in[f"{way}_short_circuit"] = settings["short_circuit_release"]
        elif abs(current) > settings[f"max_{way}_current"]:
            going_on = self._overloaded
            lasted = going_on[1] + seconds if going_on and going_on[0] == way else 0.0
            self._overloaded = (way, lasted)
            if lasted >= settings[f"{way}_overcurrent_delay"]:
                self._release_in[f"{way}_overcurrent"] = settings[f"{way}_overcurrent_release"]
                self._overloaded = None
        else:
            self._overloaded = None

    def _become(self, alarms: set[str]) -> None:
        for name in sorted(alarms ^ self.active):
            self._report(name, name in alarms)
        self.active = alarms
        self.bits = sum(ALARMS[name] for name in alarms)
        self.stops_charge = bool(alarms & _STOP_CHARGE)
        self.stops_discharge = bool(alarms & _STOP_DISCHARGE)
