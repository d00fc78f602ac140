"""Bluetooth: hold one connection and listen. The board beeps at every command."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import override

from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
import bleak_retry_connector as connector

from ..board import Board
from ..errors import LinkError, NoAnswerError
from ..model import Layout, LogEntry, Value
from ..protocol import ble
from ..protocol.fields import Kind
from ..protocol.logbook import decode_logbook
from .base import LOGGER, Link, Signal, now

_ERRORS = (*connector.BLEAK_RETRY_EXCEPTIONS, OSError)
_ACK_TIME = 0.5  # boards take up to 0.4 s
_ANSWER_TIME = 3
_HELLO_TIMES = (0.6, 2, 3)  # some boards miss the first request
_SILENCE = 10
_GATT_TIME = 10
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
        self._channel: tuple[connector.BleakClientWithServiceCache, BleakGATTCharacteristic] | None
        self._channel = None
        self._ready = False
        self._received: Counter[int] = Counter()
        self._ack_due = 0.0
        self._released_until = 0.0

    @property
    def released(self) -> bool:
        """Whether the board is being left to the phone app."""
        return now() < self._released_until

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
        if (device := self._find_device()) is None:
            raise LinkError("out_of_range")
        signal = self._signal = Signal()
        framer = ble.BleFramer(self.counters.count_bad_frame)
        client = None

        def on_disconnect(_: object) -> None:
            if client is not None:  # failed attempts report one too
                signal.fail("disconnected")

        try:
            client = await connector.establish_connection(
                connector.BleakClientWithServiceCache, device, device.address, on_disconnect, 3
            )
        except connector.BleakOutOfConnectionSlotsError as error:
            raise LinkError("no_slot") from error
        except _ERRORS as error:
            LOGGER.debug("Could not connect: %s", error)
            raise LinkError("cannot_connect" if self._find_device() else "out_of_range") from error
        self.counters.connections += 1
        try:
            async with asyncio.timeout(_GATT_TIME):
                notify, write = await _characteristics(client)
                await client.start_notify(notify, lambda _, data: self._on_data(framer, data))
            self._channel = client, write
            self._ack_due = 0
            yield
        except _ERRORS as error:
            LOGGER.debug("The connection failed: %s", error)
            raise LinkError("cannot_connect") from error
        finally:
            self._channel, self._ready = None, False
            signal.fail("disconnected")
            with suppress(*_ERRORS):
                async with asyncio.timeout(_GATT_TIME):
                    await client.disconnect()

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
        client, characteristic = self._channel
        response = "write-without-response" not in characteristic.properties
        self.counters.requests += 1
        self._ack_due = now() + _ACK_TIME
        try:
            async with asyncio.timeout(_ANSWER_TIME):
                await client.write_gatt_char(characteristic, command, response)
        except _ERRORS as error:
            signal.fail("disconnected")
            raise LinkError("disconnected") from error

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


async def _characteristics(
    client: connector.BleakClientWithServiceCache,
) -> tuple[BleakGATTCharacteristic, BleakGATTCharacteristic]:
    """Return where to listen and where to write. Some modules have the same UUID twice."""
    candidates = [
        characteristic
        for service in client.services
        if service.uuid == ble.SERVICE
        for characteristic in service.characteristics
        if characteristic.uuid == ble.CHARACTERISTIC
    ]
    notify = [c for c in candidates if "notify" in c.properties]
    write = [
        c for way in ("write-without-response", "write") for c in candidates if way in c.properties
    ]
    if notify and write:
        return notify[0], write[0]
    # Firmware 19 now and then connects with an empty list, which must not stay in the cache.
    empty = not client.services.services
    await client.clear_cache()
    raise LinkError("no_services" if empty else "not_jk")
