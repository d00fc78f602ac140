"""The 4E57 protocol of the GPS socket."""

from typing import Any

from .board import Board
from .fields import MILLI, Values
from .line import Client, Line
from .protection import ALARMS

_START = b"NW"
_WRITE, _READ, _UNLOCK, _READ_ALL = 0x02, 0x03, 0x05, 0x06
_WRITABLE = {0xAB: "charge", 0xAC: "discharge"}
_CHEMISTRY_CODES = {"lifepo4": 0, "li_ion": 1, "lto": 2}
_ALARM_BITS = {
    "mosfet_overtemperature": 1,
    "pack_overvoltage": 2,
    "pack_undervoltage": 3,
    "battery_overtemperature": 4,
    "charge_overtemperature": 4,
    "discharge_overtemperature": 4,
    "charge_overcurrent": 5,
    "discharge_overcurrent": 6,
    "charge_undertemperature": 9,
    "cell_overvoltage": 10,
    "cell_undervoltage": 11,
}
# Tag: size, scale, and the setting's name or the constant that real boards send.
_SETTINGS: dict[int, tuple[int, float, str | int]] = {
    0x90: (2, MILLI, "cell_overvoltage_protection"),
    0x91: (2, MILLI, "cell_overvoltage_recovery"),
    0x92: (2, 1, 5),
    0x93: (2, MILLI, "cell_undervoltage_protection"),
    0x94: (2, MILLI, "cell_undervoltage_recovery"),
    0x95: (2, 1, 5),
    0x96: (2, 1, 300),
    0x97: (2, 1, "max_discharge_current"),
    0x98: (2, 1, "discharge_overcurrent_delay"),
    0x99: (2, 1, "max_charge_current"),
    0x9A: (2, 1, "charge_overcurrent_delay"),
    0x9B: (2, MILLI, "balance_start_voltage"),
    0x9C: (2, MILLI, "balance_trigger_delta"),
    0x9D: (1, 1, "balance"),
    0x9E: (2, 1, "mosfet_overtemperature_protection"),
    0x9F: (2, 1, "mosfet_overtemperature_recovery"),
    0xA0: (2, 1, 100),
    0xA1: (2, 1, 100),
    0xA2: (2, 1, 20),
    0xA3: (2, 1, "charge_overtemperature_protection"),
    0xA4: (2, 1, "discharge_overtemperature_protection"),
    0xA5: (2, 1, "charge_undertemperature_protection"),
    0xA6: (2, 1, "charge_undertemperature_recovery"),
    0xA7: (2, 1, -20),
    0xA8: (2, 1, -10),
    0xA9: (1, 1, "cell_count"),
    0xAA: (4, 1, "design_capacity"),
    0xAB: (1, 1, "charge"),
    0xAC: (1, 1, "discharge"),
    0xAD: (2, 1, 1048),
    0xAE: (1, 1, "device_address"),
    0xB0: (2, 1, 10),
    0xB1: (1, 1, 20),
    0xB3: (1, 1, 0),
    0xB8: (1, 1, 0),
    0xC0: (1, 1, 1),
}


def _number(value: float, size: int) -> bytes:
    return (round(value) % (1 << 8 * size)).to_bytes(size)


def _text(value: str, size: int, padding: bytes = b"\0") -> bytes:
    return value.encode()[:size].ljust(size, padding)


def _temperature(degrees: float) -> bytes:
    whole = round(degrees)
    return _number(min(whole, 99) if whole >= 0 else 99 - whole, 2)


def _readings(status: Values) -> dict[int, bytes]:
    cells, current = status["cell_voltages"], round(status["current"] * 100)
    listed = b"".join(bytes([n]) + _number(volts * 1000, 2) for n, volts in enumerate(cells, 1))
    alarms = {1 << bit for name, bit in _ALARM_BITS.items() if status["alarms"] & ALARMS[name]}
    state = ("charge_mosfet", "discharge_mosfet", "balancing")
    return {
        0x79: bytes([len(listed)]) + listed,
        0x80: _temperature(status["mosfet_temperature"]),
        0x81: _temperature(status["temperature_1"]),
        0x82: _temperature(status["temperature_2"]),
        0x83: _number(status["voltage"] * 100, 2),
        0x84: _number(min(abs(current), 0x7FFF) | (0x8000 if current > 0 else 0), 2),
        0x85: _number(status["state_of_charge"], 1),
        0x86: b"\x02",
        0x87: _number(status["cycle_count"], 2),
        0x89: _number(status["cycle_capacity"], 4),
        0x8A: _number(len(cells), 2),
        0x8B: _number(sum(alarms), 2),
        0x8C: _number(sum(1 << bit for bit, key in enumerate(state) if status[key]), 2),
        0xB6: _number(status["runtime"] // 60, 4),
        0xB9: _number(status["full_capacity"], 4),
    }


def tags(board: Board) -> dict[int, bytes]:
    """Return every tag's value, in the order of a full reply."""
    found, settings = _readings(board.status()), board.settings
    for tag, (size, scale, source) in _SETTINGS.items():
        found[tag] = _number(settings[source] / scale if isinstance(source, str) else source, size)
    for tag, key in ((0x8E, "cell_overvoltage_protection"), (0x8F, "cell_undervoltage_protection")):
        found[tag] = _number(settings["cell_count"] * round(settings[key] * 1000) // 10, 2)
    found |= {
        0xAF: _number(_CHEMISTRY_CODES[board.battery.chemistry], 1),
        0xB2: _text(board.settings_passcode, 10),
        0xB4: _text(board.user_data, 8),
        0xB5: _text(board.manufacture_date, 4),
        0xB7: _text(f"{board.hardware}_S{board.firmware}", 15, b"_"),
        0xBA: _text(board.user_data, 12) + _text(board.name, 12),
    }
    if board.major < 10:
        found[0xB7] = _text(f"H{board.hardware}__S{board.firmware}", 15, b"_")
        found[0xBA] = _text("BT30720", 24, b"0")
        for tag in (0x89, 0xB6, 0xB9):
            found[tag] = found[tag][:3] + b"\0"
    return dict(sorted(found.items()))


def reply(command: int, body: bytes) -> bytes:
    """Frame a body as the board's answer to a command."""
    frame = _START + _number(len(body) + 18, 2) + bytes(4) + bytes((command, 0, 1)) + body
    frame += bytes(4) + b"\x68"
    return frame + bytes(2) + _number(sum(frame), 2)


class UartLine(Line):
    """One board on its GPS socket. It serves `board.replay["uart"]` as the full reply if set."""

    def __init__(self, board: Board, **options: Any) -> None:
        super().__init__(**{"reply_delay": 0.03} | options)
        self.board = board
        self._unlocked = False

    def _take_requests(self, pending: bytearray, client: Client) -> None:
        while (start := pending.find(_START)) >= 0 and len(pending) >= start + 4:
            del pending[:start]
            size = int.from_bytes(pending[2:4]) + 2
            plausible = 20 <= size <= 400
            if plausible and len(pending) < size:
                return
            request = bytes(pending[:size])
            if plausible and _number(sum(request[:-4]), 2) == request[-2:]:
                del pending[:size]
                if request[10] == 0 and self.board.alive:
                    self._answer(request[8], request[11:-9])
            else:
                del pending[:1]
        del pending[:-3]

    def _answer(self, command: int, body: bytes) -> None:
        board, tag = self.board, body[0] if body else 0
        answer = None
        if command == _UNLOCK:
            self._unlocked = True
        elif command == _READ_ALL or (command == _READ and tag == 0):
            answer = board.replay.get("uart") or reply(
                command, b"".join(bytes([tag]) + value for tag, value in tags(board).items())
            )
        elif command == _READ and (value := tags(board).get(tag)):
            answer = reply(command, bytes([tag]) + value)
        elif command == _WRITE and self._unlocked and len(body) > 1:
            # Nobody knows how long an unlock lasts, so the strictest reading applies.
            self._unlocked = False
            if tag in _WRITABLE:
                board.write(_WRITABLE[tag], body[1], source="rs485")
            answer = reply(command, body[:1])
        if answer:
            self._transmit(board.outgoing(answer), self.reply_delay)
