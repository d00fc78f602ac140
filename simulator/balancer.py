"""Stand-alone balancers on RS485."""

import struct
from typing import Any

from .board import Board
from .line import Client, Line
from .slave import Slave

_STATUS = 0xFF
# Command: the setting, its scale, and the least and most that are taken.
_WRITES = {
    0xF0: ("cell_count", 1, 2, 24),
    0xF2: ("balance_trigger_delta", 1000, 2, 1000),
    0xF4: ("max_balance_current", 1000, 30, 2000),
    0xF6: ("balance", 1, 0, 1),
}


def reply(address: int, command: int, body: bytes) -> bytes:
    """Frame a body as a balancer's answer."""
    frame = bytes((0xEB, 0x90, address, command)) + body.ljust(69, b"\0")
    return frame + bytes([sum(frame) % 256])


def status_body(board: Board) -> bytes:
    """Return what a balancer answers to a request for its status."""
    status, settings = board.status(), board.settings
    cells = [round(volts * 1000) for volts in status["cell_voltages"]]
    current = status["balance_current"]
    return struct.pack(
        ">HHBBBBBHHHHBB24Hh",
        round(status["voltage"] * 100),
        sum(cells) // len(cells),
        len(cells),
        cells.index(max(cells)),
        cells.index(min(cells)),
        (current > 0) | (current < 0) << 1,
        1 | bool(status["wire_resistance_warnings"]) << 1,  # real boards always set bit 0
        max(cells) - min(cells),
        round(abs(current) * 1000),
        round(settings["balance_trigger_delta"] * 1000),
        round(settings["max_balance_current"] * 1000),
        settings["balance"],
        settings["cell_count"],
        *(cells + [0] * 24)[:24],
        round(status["temperature_1"] * 10),
    )


class BalancerLine(Line):
    """Balancers at their addresses. Each serves `board.replay["balancer"]` as its status if set."""

    def __init__(self, *boards: Board, **options: Any) -> None:
        super().__init__(**{"baudrate": 9600} | options)
        self.slaves = [Slave(board) for board in boards]

    def _take_requests(self, pending: bytearray, client: Client) -> None:
        while len(pending) >= 7:
            header, address, command, value, check = struct.unpack_from(">HBBHB", pending)
            if header != 0x55AA or check != sum(pending[:6]) % 256:
                del pending[:1]
                continue
            del pending[:7]
            for slave in self.slaves:
                if slave.address == address and slave.board.alive:
                    answer = self._answer(slave.board, address, command, value)
                    self._transmit(slave.board.outgoing(answer), self.reply_delay)

    def _answer(self, board: Board, address: int, command: int, value: int) -> bytes:
        if command == _STATUS:
            return board.replay.get("balancer") or reply(address, command, status_body(board))
        if command not in _WRITES:
            return b""
        key, scale, least, most = _WRITES[command]
        if least <= value <= most:
            board.write(key, value if scale == 1 else value / scale, source="rs485")
        return reply(address, command, round(board.settings[key] * scale).to_bytes(2))
