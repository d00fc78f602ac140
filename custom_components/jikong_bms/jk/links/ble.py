"""Bluetooth: hold one connection and listen. The board beeps at every command."""

from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import override

from bleak.backends.device import BLEDevice

from ..board import Board
from ..errors import LinkError, NoAnswerError
from ..model import Layout, LogEntry, Value
from ..protocol import ble
from ..protocol.fields import Kind
from ..protocol.logbook import decode_logbook
from . import gatt
from .base import Link, Signal, now

_ACK_TIME = 0.5  # boards take up to 0.4 s
_ANSWER_TIME = 3
_HELLO_TIMES = (0.6, 2, 3)  # some boards miss the first request
_SILENCE = 10
_ADVERTISING_TIME = 10


class BleLink(Link):
    """One board, through a local adapter or a proxy."""

    name = "bluetooth"
    single = True
    max_gap = 5
    max_backoff = 60

    def __init__(self, find_device: Callable[[], BLEDevice | None]) -> None:
        super().__init__()
        self.board = self._new_board(0)
        self._find_device = find_device
        self._signal = Signal()
        self._wake = Signal()
        self._channel: gatt.Send | None = None
        self._ready = False
        self._received: Counter[int] = Counter()
        self._ack_due = 0.0
        self._released_until = 0.0

    @property
    def released(self) -> bool:
        """Whether the board is being left to the phone app."""
        return now() < self._released_until

    @property
    def ready(self) -> bool:
        """Whether it is connected, with the handshake done."""
        return self._ready

    async def release(self, seconds: float) -> None:
        """Disconnect once no write is under way, and stay away for this long."""
        async with self._lock:
            self._released_until = now() + seconds
            if seconds:
                self._signal.fail("released")
            self._wake.notify()

    async def probe(self) -> Board:
        """Connect once, to learn who the board is."""
        if self._find_device() is None:  # it may only just have been let go
            await self._rest(_ADVERTISING_TIME)
        async with self._connection():
            await self._hello()
        return self.board

    @override
    async def _rest(self, seconds: float) -> None:
        if not self.released:
            absent = self._find_device() is None
            until = now() + seconds
            # Looking for an advertisement costs nothing, so a board that returns need not wait.
            while now() < until and not (self.released or (absent and self._find_device())):
                await self._wake.wait(1, lambda: self.released)
        while self.released:
            await self._wake.wait(self._released_until - now(), self._release_changed())

    def _release_changed(self) -> Callable[[], bool]:
        until = self._released_until
        return lambda: self._released_until != until

    @override
    async def _session(self) -> None:
        async with self._connection():
            async with self._lock:
                # The order matters: newer firmware streams only if asked who it is first.
                await self._hello()
                asked = now()
                await self._request(Kind.SETTINGS, (_ANSWER_TIME, _ANSWER_TIME))
            self._ready = True
            while True:
                quiet = now() - max(self.board.heard, asked)
                if quiet < _SILENCE:
                    await self._signal.wait(_SILENCE - quiet + 0.01)
                    continue
                heard = self.board.heard
                async with self._lock:
                    await self._send(ble.REQUESTS[Kind.SETTINGS])
                await self._signal.wait(_ANSWER_TIME)
                if self.board.heard == heard:
                    raise NoAnswerError

    async def _hello(self) -> None:
        await self._request(Kind.DEVICE_INFO, _HELLO_TIMES)

    @asynccontextmanager
    async def _connection(self) -> AsyncIterator[None]:
        signal = self._signal = Signal()
        on_data = partial(self._on_data, ble.BleFramer(self.counters.count_bad_frame))
        async with gatt.connection(self._find_device, signal, self.counters, on_data) as send:
            self._channel, self._ack_due = send, 0
            try:
                yield
            finally:
                self._channel, self._ready = None, False

    def _on_data(self, framer: ble.BleFramer, data: bytearray) -> None:
        for frame in framer.feed(data):
            if frame is ble.ACK:
                self._ack_due = 0
            else:
                self.counters.frames += 1
                self.board.take_frame(frame, now())
                if frame[4] == Kind.STATUS:
                    continue  # nobody waits for these
                self._received[frame[4]] += 1
            self._signal.notify()

    async def _settle(self) -> None:
        """Wait for the last command's ack. It names no command, so only one may be in flight."""
        await self._signal.wait(self._ack_due - now(), lambda: not self._ack_due)
        self._ack_due = 0

    async def _send(self, command: bytes) -> None:
        signal = self._signal
        await self._settle()
        signal.check()
        if self._channel is None:
            raise LinkError("disconnected")
        self.counters.requests += 1
        self._ack_due = now() + _ACK_TIME
        await self._channel(command)

    async def _request(self, kind: Kind, timeouts: tuple[float, ...] = (_ANSWER_TIME,)) -> None:
        for timeout in timeouts:
            await self._settle()
            count = self._received[kind]
            await self._send(ble.REQUESTS[kind])
            if await self._signal.wait(timeout, self._arrived(kind, count)):
                return
            self.counters.timeouts += 1
        raise NoAnswerError

    def _arrived(self, kind: Kind, count: int) -> Callable[[], bool]:
        return lambda: self._received[kind] > count

    @override
    def writable(self, board: Board) -> frozenset[str]:
        """Return the registers that this board's confirmed layout has."""
        if not (board.consistent and board.layout and board.identity):
            return frozenset()
        return ble.writable(board.layout, board.identity)

    @override
    def has_logbook(self, board: Board) -> bool:
        """Only 32S boards are known to answer."""
        return board.layout is Layout.JK02_32S

    @override
    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Hold the connection, once its handshake is over."""
        async with self._lock:
            if not self._ready:
                raise LinkError("released" if self.released else "disconnected")
            yield

    @override
    async def read(self, board: Board, kind: Kind) -> None:
        """Ask for a frame."""
        await self._request(kind)

    @override
    async def write(self, board: Board, key: str, value: Value) -> None:
        """Send one command."""
        assert board.layout is not None
        await self._send(ble.write_command(board.layout, key, value))

    @override
    async def acknowledged(self) -> None:
        """Wait for the ack. A board that restarts or shuts down may hang up instead."""
        try:
            await self._signal.require(_ANSWER_TIME, lambda: not self._ack_due)
        except LinkError as error:
            if error.key != "disconnected":
                raise

    @override
    async def read_logbook(self, board: Board) -> list[LogEntry]:
        """Ask for the event log."""
        await self._request(Kind.LOGBOOK)
        return decode_logbook(board.frames[Kind.LOGBOOK])
