"""Lines of Modbus slaves: RS485, with or without a master pack, and a Modbus TCP gateway."""

import asyncio
from collections.abc import Iterator
import struct
from typing import Any, Literal

from .board import Board
from .line import Client, Line
from .slave import WRITE, Slave

_QUIET_TIME = 0.035
_SLOT = 0.22
_STATUS, _SETTINGS = 0x1620, 0x161E
_MBAP = struct.Struct(">HHHB")
_TARGET_SILENT = 0x0B


def with_crc(data: bytes) -> bytes:
    """Append the Modbus checksum."""
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return data + crc.to_bytes(2, "little")


def trigger(address: int, register: int) -> bytes:
    """Return the request that makes a board send a whole frame."""
    return with_crc(struct.pack(">BBHHBH", address, WRITE, register, 1, 2, 0))


class _Slaves(Line):
    """A line that boards can join and leave."""

    def __init__(self, *boards: Board, **options: Any) -> None:
        super().__init__(**options)
        self.slaves = [Slave(board) for board in boards]

    def add(self, board: Board, **options: Any) -> Slave:
        """Wire in a board, with `Slave`'s options."""
        self.slaves.append(slave := Slave(board, **options))
        return slave

    def remove(self, board: Board) -> None:
        """Take a board off the line."""
        self.slaves = [slave for slave in self.slaves if slave.board is not board]

    def _living(self, address: int) -> Slave | None:
        return next((s for s in self.slaves if s.address == address and s.board.alive), None)


class ModbusLine(_Slaves):
    """RS485 with Modbus RTU. With `master` set, the board at address 0 runs the parallel bus."""

    def __init__(self, *boards: Board, master: bool = False, **options: Any) -> None:
        super().__init__(*boards, **options)
        self._master = master
        self._slot: asyncio.TimerHandle | None = None

    @property
    def master(self) -> bool:
        """Whether address 0 polls the others, instead of being a slave."""
        return self._master

    @master.setter
    def master(self, on: bool) -> None:
        self._master = on
        self._start_or_stop()

    def attach(self, client: Client) -> None:
        """Let a client hear the line."""
        super().attach(client)
        self._start_or_stop()

    def detach(self, client: Client) -> None:
        """Take a client off."""
        super().detach(client)
        self._start_or_stop()

    def _take_requests(self, pending: bytearray, client: Client) -> None:
        while len(pending) >= 8:
            size = 9 + pending[6] if pending[1] == WRITE else 8
            if len(pending) < size:
                return
            request = bytes(pending[:size])
            if with_crc(request[:-2]) != request:
                del pending[:1]
                continue
            del pending[:size]
            rested = asyncio.get_running_loop().time() - self._busy_until >= _QUIET_TIME
            if rested and not (self._master and request[0] == 0):
                self._answer(request, self._wire_time(size) + self.reply_delay)

    def _answer(self, request: bytes, delay: float) -> bool:
        if (slave := self._living(request[0])) is None:
            return False
        board = slave.board
        kind, answer = slave.answer(request[1:-2])
        if answer:
            answer = with_crc(request[:1] + answer)
            # Byte 5 is no address, though older slaves make it look like one.
            fifth = 5 if request[0] and board.firmware < "15.4" else 0
            data = board.outgoing(board.frame(kind, fifth)) + answer if kind else None
            self._transmit(data or board.outgoing(answer), delay)
        return bool(answer)

    def _start_or_stop(self) -> None:
        if self._master and self._clients:
            if self._slot is None:
                self._schedule(self._cycles())
        elif self._slot:
            self._slot.cancel()
            self._slot = None

    def _schedule(self, slots: Iterator[None]) -> None:
        def run() -> None:
            self._schedule(slots)
            next(slots)

        # At 9600 baud a frame outlasts the usual slot.
        seconds = max(_SLOT, self._wire_time(400))
        self._slot = asyncio.get_running_loop().call_later(seconds, run)

    def _cycles(self) -> Iterator[None]:
        """Run the master's cycle for ever, pausing after each slot."""
        while True:
            for address in range(16):
                present = self._poll(address, _STATUS)
                yield
                master = self._living(0)
                if present or (master and master.board.major >= 19):
                    self._poll(address, _SETTINGS)
                    yield

    def _poll(self, address: int, register: int) -> bool:
        if self._living(0) is None:
            return False
        request = trigger(address, register)
        if address:
            self._transmit(request)
        return self._answer(request, self._wire_time(len(request)) + self.reply_delay)


class ModbusGateway(_Slaves):
    """A Modbus TCP gateway. It cannot carry trigger frames, which are not Modbus."""

    def __init__(
        self, *boards: Board, absent: Literal["silence", "exception"] = "silence", **options: Any
    ) -> None:
        super().__init__(*boards, **options)
        self.absent = absent

    def _take_requests(self, pending: bytearray, client: Client) -> None:
        while len(pending) >= _MBAP.size:
            transaction, protocol, length, unit = _MBAP.unpack_from(pending)
            if protocol or not 2 <= length <= 254:
                pending.clear()
                return
            if len(pending) < 6 + length:
                return
            request = bytes(pending[_MBAP.size : 6 + length])
            del pending[: 6 + length]
            slave = self._living(unit)
            kind, answer = slave.answer(request) if slave else (None, b"")
            if slave and answer and not kind:
                answer = slave.board.outgoing(answer)
            else:
                answer = bytes((request[0] | 0x80, _TARGET_SILENT)) * (self.absent == "exception")
            if answer:
                header = _MBAP.pack(transaction, 0, len(answer) + 1, unit)
                self._transmit(header + answer, self.reply_delay, client)
