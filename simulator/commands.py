"""What a Bluetooth write does on each layout."""

from dataclasses import dataclass
from typing import Any

from .board import Board
from .fields import DEVICE_INFO, FIRST_FLAG_REGISTER, FLAGS, MILLI, SETTINGS, Field, Layout

_USER_DATA = 0x9F
# The app sends these although no board lists them as writable.
_UNLISTED = frozenset({0x35, 0x36, 0x65, 0x66, 0x9D})
# Choices are held in one byte and written with two.
_CHOICES = frozenset({0xA5, 0xA6, 0xA8, 0xA9, 0xAA, 0xAB, 0xB6})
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
    ],
    "jk02_32s": [
        *(Field(key, 0, "I", 1, FIRST_FLAG_REGISTER + bit) for bit, key in enumerate(FLAGS)),
        Field("voltage_calibration", 0, "I", MILLI, 0x64),
        Field("current_calibration", 0, "i", MILLI, 0x67),
        Field("emergency", 0, "I", 1, 0x6B),
        Field("clock", 0, "I", 1, 0x6C),
        Field("state_of_charge", 0, "B", 1, 0x6E),
        Field("state_of_health", 0, "B", 1, 0x6F),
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


def execute(board: Board, command: Command) -> None:
    """Carry out a write. One that the board lacks, or of the wrong length, changes nothing."""
    register, data = command.register, command.value
    modern = board.layout == "jk02_32s"
    if modern and register not in board.writable and register not in _UNLISTED:
        return
    field = _FIELDS[board.layout].get(register)
    if modern and register in _ORDERS:
        board.write(*_ORDERS[register])
    elif register == _USER_DATA and board.layout != "jk04":
        board.write("user_data", data.decode("ascii", "ignore"))
    elif field and len(data) == (2 if register in _CHOICES else field.width):
        board.write(field.key, field.decode(data[: field.width]))
