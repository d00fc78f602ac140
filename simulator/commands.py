"""What a Bluetooth write does on each layout."""

from dataclasses import dataclass
from typing import Any

from .board import Board
from .fields import DEVICE_INFO, FIRST_FLAG_REGISTER, FLAGS, MILLI, SETTINGS, Field, Layout
from .rules import Outcome

_USER_DATA, _RESISTANCE, _FIRST_24S_RESISTANCE = 0x9F, 0x23, 0x27
# The app sends these although no board lists them as writable.
_UNLISTED = frozenset({0x65, 0x66, 0x9D})
_GPS_LOCKS = frozenset({0x35, 0x36})
# Versions of the app send these in different lengths.
_LENGTHS = {0x6B: (1, 4), **dict.fromkeys((0xA5, 0xA6, 0xA8, 0xA9, 0xAA, 0xAB, 0xB6), (1, 2))}
_ORDERS: dict[int, tuple[str, Any]] = {
    0x65: ("shutdown", None),
    0x66: ("restart", None),
    0x68: ("preset", "li_ion"),
    0x69: ("preset", "lifepo4"),
    0x6A: ("preset", "lto"),
    0x9D: ("factory_reset", None),
}
_BEYOND_FRAMES: dict[Layout, list[Field]] = {
    "jk04": [],
    "jk02_24s": [
        Field("voltage_calibration", 0, "I", MILLI, 0x21),
        Field("current_calibration", 0, "i", MILLI, 0x24),
        *(
            Field(f"connection_resistance_{cell + 1}", 0, "I", 1e-6, _FIRST_24S_RESISTANCE + cell)
            for cell in range(24)
        ),
        Field("user_data", 0, "16s", 1, _USER_DATA),
    ],
    "jk02_32s": [
        *(Field(key, 0, "I", 1, FIRST_FLAG_REGISTER + bit) for bit, key in enumerate(FLAGS)),
        Field("voltage_calibration", 0, "I", MILLI, 0x64),
        Field("current_calibration", 0, "i", MILLI, 0x67),
        Field("emergency", 0, "I", 1, 0x6B),
        Field("clock", 0, "I", 1, 0x6C),
        Field("state_of_charge", 0, "B", 1, 0x6E),
        Field("state_of_health", 0, "B", 1, 0x6F),
        Field("name", 0, "16s", 1, 0x9B),
        Field("passcode", 0, "16s", 1, 0x9C),
        Field("user_data", 0, "16s", 1, _USER_DATA),
        Field("settings_passcode", 0, "16s", 1, 0xA0),
        Field("user_data_2", 0, "16s", 1, 0xA2),
    ],
}
_FIELDS = {
    layout: {field.register: field for field in (*SETTINGS[layout], *DEVICE_INFO[layout], *more)}
    for layout, more in _BEYOND_FRAMES.items()
}


@dataclass(frozen=True, slots=True)
class Command:
    """A command that reached the board, and so one beep."""

    register: int
    value: bytes
    time: float


def execute(board: Board, command: Command) -> Outcome:
    """Carry out a write. One that the board lacks, or of the wrong length, changes nothing."""
    register, data = command.register, command.value
    if board.layout == "jk02_32s":
        unlisted = _UNLISTED if board.major >= 19 else _UNLISTED | _GPS_LOCKS
        if register not in board.writable | unlisted:
            return Outcome.UNSUPPORTED
        if register in _ORDERS:
            return board.write(*_ORDERS[register])
        if register == _RESISTANCE and len(data) == 5 and data[4] < 32:
            ohms = int.from_bytes(data[:4], "little") / 1e6
            return board.write(f"connection_resistance_{data[4] + 1}", ohms)
    if not (field := _FIELDS[board.layout].get(register)):
        return Outcome.UNSUPPORTED
    return _write(board, field, data)


def _write(board: Board, field: Field, data: bytes) -> Outcome:
    if field.code.endswith("s"):
        return board.write(field.key, data.decode("ascii", "ignore"))
    if len(data) not in _LENGTHS.get(field.register or 0, (field.width,)):
        return Outcome.REFUSED
    if field.key == "emergency" and board.emergency_toggles:
        return board.toggle_emergency()
    return board.write(field.key, field.decode(data[: field.width]))
