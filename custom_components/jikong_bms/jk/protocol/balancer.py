"""Stand-alone balancers over RS485: short requests, and replies of one size."""

import struct

from ..model import Alarm, Status, Value, Values
from .cells import fitted_cells
from .framer import Framer
from .status import alarm_names

STATUS = 0xFF
ALARMS = (Alarm.CELL_COUNT_MISMATCH, Alarm.WIRE_RESISTANCE, Alarm.OVERVOLTAGE)

_REQUEST, _REPLY = b"\x55\xaa", b"\xeb\x90"
_SIZE = 74
_READINGS = struct.Struct(">4xH2xB2xBB2xH")
_SETTINGS = struct.Struct(">17xHHBB")
_CELLS, _PROBE = 23, slice(71, 73)
_FEEDING, _DRAINING = 1, 2

COMMANDS = {
    "balance_trigger_delta": 0xF2,
    "max_balance_current": 0xF4,
    "balance": 0xF6,
    "cell_count": 0xF0,
}
"""In the order in which a status holds the settings."""
_THOUSANDTHS = ("balance_trigger_delta", "max_balance_current")


def _request(address: int, command: int, value: int) -> bytes:
    frame = _REQUEST + struct.pack(">BBH", address, command, value)
    return frame + bytes((sum(frame) & 0xFF,))


def status_request(address: int) -> bytes:
    """Build the request for readings and settings."""
    return _request(address, STATUS, 0)


def write_request(address: int, key: str, value: Value) -> bytes:
    """Build the write of a setting."""
    scale = 1000 if key in _THOUSANDTHS else 1
    return _request(address, COMMANDS[key], round(float(value) * scale))


class BalancerFramer(Framer):
    """Finds the replies in a byte stream; requests have another header."""

    def feed(self, data: bytes) -> list[bytes]:
        """Return the replies that these bytes complete."""
        buffer = self._buffer + data
        found: list[bytes] = []
        at = 0
        while (start := buffer.find(_REPLY, at)) >= 0:
            if len(frame := buffer[start : start + _SIZE]) < _SIZE:
                self._buffer = frame
                return found
            if sum(frame[:-1]) & 0xFF == frame[-1]:
                found.append(frame)
                at = start + _SIZE
            else:
                self._on_bad_frame()
                at = start + 1
        self._buffer = buffer[at:][-1:]
        return found


def origin(reply: bytes) -> tuple[int, int]:
    """Return the address that a reply comes from, and the command that it answers."""
    return reply[2], reply[3]


def _value(key: str, raw: int) -> Value:
    if key == "balance":
        return bool(raw)
    return raw / 1000 if key in _THOUSANDTHS else raw


def decode_settings(reply: bytes) -> Values:
    """Return the settings in a reply: all of them in a status, after a write the one in force."""
    command = origin(reply)[1]
    if command == STATUS:
        held = zip(COMMANDS, _SETTINGS.unpack_from(reply), strict=True)
        return {key: _value(key, raw) for key, raw in held}
    raw = int.from_bytes(reply[4:6])
    return {key: _value(key, raw) for key, code in COMMANDS.items() if code == command}


def decode_status(reply: bytes) -> Status:
    """Decode the reply to a status request."""
    voltage, found, activity, bits, milliamps = _READINGS.unpack_from(reply)
    numbers, cells = fitted_cells(reply, _CELLS)
    # Real boards set bit 0 although the counts agree.
    bits = bits & ~1 | (found != decode_settings(reply)["cell_count"])
    return Status(
        cell_numbers=numbers,
        cell_voltages=cells,
        alarms=alarm_names(bits, ALARMS),
        voltage=voltage / 100,
        temperature_1=int.from_bytes(reply[_PROBE], signed=True) / 10,
        balancing=bool(activity & (_FEEDING | _DRAINING)),
        balance_current=(-milliamps if activity & _DRAINING else milliamps) / 1000,
    )
