"""The port on which a board writes to its screen."""

import struct
from typing import Any, Literal

from .board import Board
from .fields import Values
from .line import Client
from .protection import ALARMS
from .talker import Talker

type Form = Literal["classic", "v19", "pb"]

# The board's alarms that raise each word.
_ALARM_WORDS = (
    "cell_undervoltage",
    "cell_overvoltage",
    "charge_overcurrent discharge_overcurrent",
    "mosfet_overtemperature",
    "charge_overtemperature discharge_overtemperature battery_overtemperature",
    "charge_short_circuit discharge_short_circuit",
    "coprocessor_fault",
    "wire_resistance",
    "cell_count_mismatch",
)
_GREEN = 0x07E0


def _words(header: bytes, address: int, *words: float) -> bytes:
    data = struct.pack(f">{len(words) + 1}H", address, *(round(word) % 65536 for word in words))
    return header + bytes((len(data) + 1, 0x82)) + data


def _colours(header: bytes, cells: int) -> bytes:
    return b"".join(_words(header, 0x2003 + 16 * n, _GREEN * (n < cells)) for n in range(24))


def _page(status: Values, balance: bool, form: Form) -> bytes:
    cells = [round(volts * 1000) for volts in status["cell_voltages"]]
    degrees = (status["mosfet_temperature"], status["temperature_1"])
    return _words(
        b"\xa5\x5a",
        0x1000,
        sum(cells) // 10,
        status["current"] * 10,
        3,
        status["state_of_charge"],
        max(cells) - min(cells),
        *((0, 0) if form == "v19" else map(int, degrees)),
        1,  # "system alarm", which real boards set with no alarm
        sum(cells) / len(cells),
        balance,
        status["charge_mosfet"],
        status["discharge_mosfet"],
        *(cells + [0] * 24)[:24],
        *(any(status["alarms"] & ALARMS[n] for n in names.split()) for names in _ALARM_WORDS),
    )


def _pb_cycle(status: Values) -> bytes:
    header, cells = b"\x5a\xa5", [volts * 1000 for volts in status["cell_voltages"]]
    totals = status["voltage"] * 100, status["current"] * 10, status["state_of_charge"]
    return (
        _words(header, 0x1000, *totals, *[0] * 12)
        + _words(header, 0x1210, *(cells + [0] * 27)[:27])
        + _colours(header, len(cells))
        # These hold the header in their data.
        + b"".join(_words(header, 0xB0, 0x5AA5, 1, n << 8 | 5, 0) for n in range(80))
    )


class DisplayLine(Talker):
    """One board's display port. It sends `board.replay["display"]` as its whole cycle if set."""

    def __init__(self, board: Board, *, form: Form = "classic", **options: Any) -> None:
        super().__init__(board, **{"baudrate": 2400, "chunk_size": 160} | options)
        self.board, self.form = board, form
        self.pause = 0.0

    def _take_requests(self, pending: bytearray, client: Client) -> None:
        pending.clear()

    def cycle(self) -> bytes:
        """Return one round of frames."""
        status = self.board.status()
        if self.reversed_current:
            status["current"] *= -1
        if self.form == "pb":
            return _pb_cycle(status)
        page = _page(status, self.board.settings["balance"], self.form)
        return (
            page + _colours(b"\xa5\x5a", len(status["cell_voltages"])) + b"\xa5\x5a\x03\x80\x01\0"
        )

    def _talk(self) -> float:
        if not self.board.alive:
            return 1
        cycle = self.board.replay.get("display") or self.cycle()
        self._transmit(self.board.outgoing(cycle))
        return self._wire_time(len(cycle)) + self.pause
