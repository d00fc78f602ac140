"""Boards on a CAN bus, behind a serial-line (SLCAN) adapter."""

from itertools import batched
import struct
from typing import Any, Literal

from .board import Board
from .fields import Values
from .line import Client
from .protection import ALARMS
from .talker import Talker

type Frames = dict[int, bytes]
type Speech = Literal["jk", "jk_v1", "inverter"]

_RATES = (10, 20, 50, 100, 125, 250, 500, 800, 1000)
_OK, _ERROR = b"\r", b"\a"
_SLOW_PERIOD = 1.5
_WARNING_BITS = {
    "cell_overvoltage": 0,
    "cell_undervoltage": 2,
    "discharge_overcurrent": 10,
    "charge_overcurrent": 12,
    "charge_overtemperature": 14,
    "discharge_overtemperature": 14,
    "charge_undertemperature": 16,
    "coprocessor_fault": 28,
}
# In the recorded order, which is not the documented one.
_PROBES = ("temperature_1", "temperature_2", "temperature_4", "mosfet_temperature", "temperature_5")


def _pack(code: str, *values: float) -> bytes:
    return struct.pack(code, *map(round, values)).ljust(8, b"\0")


def _standard(status: Values) -> Frames:
    cells = [round(volts * 1000) for volts in status["cell_voltages"]]
    high, low = max(cells), min(cells)
    probes = sorted(int(status[key]) + 50 for key in _PROBES[:2])
    frames = {
        0x2F4: _pack(
            "<HHB", sum(cells) // 100, status["current"] * 10 + 4000, status["state_of_charge"]
        ),
        0x4F4: _pack("<HBHB", high, cells.index(high) + 1, low, cells.index(low) + 1),
        0x5F4: _pack("<5B", probes[1], 1, probes[0], 0, sum(probes) // 2),
    }
    if raised := {bit for name, bit in _WARNING_BITS.items() if status["alarms"] & ALARMS[name]}:
        frames[0x7F4] = _pack("<I", sum(1 << bit for bit in raised))
    return frames


def _extended(status: Values, board: Board) -> Frames:
    cells = [round(volts * 1000) for volts in status["cell_voltages"]]
    settings, fitted = board.settings, board.battery.temperatures
    degrees = [0xFF if fitted[key] is None else int(status[key]) + 50 for key in _PROBES]
    switches = ("charge_mosfet", "discharge_mosfet", "balancing", "heater_on")
    frames = {
        0x18F128F4: _pack(
            "<4H",
            status["remaining_capacity"] * 10,
            status["full_capacity"] * 10,
            int(status["cycle_capacity"] * 10) % 65536,
            status["cycle_count"],
        ),
        0x18F228F4: _pack("<6B", 0x10, *degrees),
        **{
            0x18E028F4 + (number << 16): _pack(f"<{len(four)}H", *four)
            for number, four in enumerate(batched(cells[:25], 4, strict=False))
        },
        0x01F21400: _pack(
            "<HhhH",
            sum(cells) // 10,
            status["current"] * 10,
            status["mosfet_temperature"] * 10,
            status["cycle_count"],
        ),
        0x18F528F4: _pack("B", 0x20 | sum(bool(status[k]) << n for n, k in enumerate(switches))),
        0x1806E5F4: _pack(
            ">HH",
            settings.get("request_charge_voltage", 0) * len(cells) * 10,
            settings["max_charge_current"] * 9.5,
        ),
        0x18F428F4: _pack(
            "<IHB",
            status["runtime"],
            status["heating_current"] * 1000 * status["heater_on"],
            status["state_of_health"],
        ),
    }
    if alarms := status["alarms"] % (1 << 18):
        frames[0x18F328F4] = _pack("<I", alarms)
    return frames


def _for_inverter(status: Values) -> Frames:
    return {
        0x351: _pack("<4H", 552, 1000, 1500, 448),
        0x355: _pack("<HH", status["state_of_charge"], status["state_of_health"]),
        0x356: _pack("<Hh", status["voltage"] * 100, status["current"] * 10),
        0x305: bytes(8),  # the inverter's answer
    }


class CanLine(Talker):
    """The adapter's serial line. Frames pass once it is open at the bus's `bit_rate`."""

    def __init__(
        self,
        *boards: Board,
        speech: Speech = "jk",
        bit_rate: int = 250_000,
        answers_commands: bool = True,
        time_stamps: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(*boards, **options)
        self.speech, self.bit_rate = speech, bit_rate
        self.answers_commands, self.time_stamps = answers_commands, time_stamps
        self.period = 0.5
        self.replay: Frames = {}
        """Sent in place of the first board's own frames."""
        self.opened_at: list[int] = []
        """The bit rate at each opening; a wrong one disturbs the bus."""
        self.mode: bytes | None = None
        """`O` while open, `L` while only listening."""
        self._rate: int | None = None
        self._slow_in = 0.0

    def _take_requests(self, pending: bytearray, client: Client) -> None:
        *commands, pending[:] = bytes(pending).split(b"\r")
        for command in commands:
            obeyed = self._obey(command)
            if self.answers_commands:
                self._transmit(_OK if obeyed else _ERROR)

    def _obey(self, command: bytes) -> bool:
        if self.mode:
            self.mode = None if command == b"C" else self.mode
            return self.mode is None
        if command in (b"O", b"L") and self._rate:
            self.mode = command
            self.opened_at.append(self._rate)
            return True
        rates = {b"S%d" % number: 1000 * rate for number, rate in enumerate(_RATES)}
        self._rate = rates.get(command, self._rate)
        return command in rates

    def frames(self, board: Board, *, slow: bool = True) -> Frames:
        """Return what a board would send now, by id."""
        status = board.status()
        if self.speech == "inverter":
            return _for_inverter(status)
        if self.reversed_current != (self.speech == "jk_v1"):
            status["current"] *= -1
        frames = _standard(status)
        if slow and self.speech == "jk":
            frames |= _extended(status, board)
        address = board.settings["device_address"]
        return {number + address: data for number, data in frames.items()}

    def encode(self, number: int, data: bytes) -> bytes:
        """Return a frame as the adapter passes it on."""
        name = f"T{number:08X}" if number > 0xFFF else f"t{number:03X}"
        return f"{name}{len(data)}{data.hex().upper()}{'4D67' * self.time_stamps}\r".encode()

    def _talk(self) -> float:
        self._slow_in -= self.period
        if slow := self._slow_in <= 0:
            self._slow_in = _SLOW_PERIOD
        if self.mode and self._rate == self.bit_rate:
            for board in (slave.board for slave in self.slaves if slave.board.alive):
                frames = list((self.replay or self.frames(board, slow=slow)).items())
                if self.mode == b"L" and len(self.slaves) == 1 and self.speech != "inverter":
                    frames = frames[:1] * len(frames)  # unacknowledged, it is sent for ever
                self._transmit(board.outgoing(b"".join(self.encode(*frame) for frame in frames)))
        return self.period
