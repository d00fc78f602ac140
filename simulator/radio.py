"""A board's side of a Bluetooth connection: advertising, handshake, chunks and quirks."""

import asyncio
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
import random
from typing import Literal
import zlib

from .board import Board
from .commands import Command, execute
from .frames import seal

type Chunking = Literal["20", "128", "128+22", "150", "irregular"] | int
type Gatt = Literal["common", "telink", "twice", "no_ffe1"]

COMMAND_HEADER = bytes.fromhex("aa5590eb")
ACK = seal(COMMAND_HEADER + bytes.fromhex("c80101") + bytes(12))
AT = b"AT\r\n"
DEVICE_INFO, SETTINGS, LOGBOOK = 0x97, 0x96, 0xA1
_SUPERVISION_TIMEOUT = 2.0


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


@dataclass(eq=False, repr=False)
class Radio:
    """The Bluetooth module on a board. Options left at None follow the board's firmware."""

    board: Board
    _: KW_ONLY
    address: str = ""
    local_name: str | None = None
    manufacturer_data: dict[int, bytes] | None = None
    rssi: int = -60
    gatt: Gatt = "common"
    chunking: Chunking | None = None
    chatter: bool | None = None
    needs_info_first: bool | None = None
    status_period: float = 0.5
    answer_delay: float = 0.2
    ack_delay: float = 0.15

    in_range: bool = True
    silent: bool = False
    connectable: bool = True
    unanswered_info_requests: int = 0
    single_status: bool = False
    stale_services: bool = False

    def __post_init__(self) -> None:
        board = self.board
        mark = zlib.crc32(f"{board.serial_number}{board.name}".encode())
        self.address = self.address or "C8:47:80:" + mark.to_bytes(4)[1:].hex(":").upper()
        if self.local_name is None:
            self.local_name = board.name
        if self.manufacturer_data is None:
            self.manufacturer_data = {0x0B65: bytes.fromhex("88a0" + self.address.replace(":", ""))}
        if self.chunking is None:
            usual: dict[str, Chunking] = {"jk04": "20", "jk02_24s": "128", "jk02_32s": "128+22"}
            self.chunking = usual[board.layout]
        if self.chatter is None:
            self.chatter = "PB" in board.model
        if self.needs_info_first is None:
            self.needs_info_first = board.major >= 11
        self.commands: list[Command] = []
        self.connections = 0
        self.phone_connected = False
        self._random = random.Random(mark)
        self._on_drop: Callable[[], None] | None = None
        self._notify: Callable[[bytes], None] | None = None
        self._timers: list[asyncio.TimerHandle] = []
        self._stream: asyncio.TimerHandle | None = None
        self._introduced = False
        self._counter = 0
        board.on_power_off.append(self._power_lost)

    @property
    def connected(self) -> bool:
        """Whether a client other than the phone holds the connection."""
        return self._on_drop is not None

    @property
    def advertising(self) -> bool:
        """Whether a scanner can see the board, which it cannot while anyone is connected."""
        taken = self.connected or self.phone_connected
        return self.in_range and not taken and self.board.alive

    def connect(self, on_drop: Callable[[], None]) -> bool:
        """Take the only connection if it is free. `on_drop` is called when it ends."""
        if not (self.connectable and self.advertising):
            return False
        self._on_drop = on_drop
        self._introduced = False
        self.connections += 1
        return True

    def subscribe(self, notify: Callable[[bytes], None] | None) -> None:
        """Send notifications to `notify`, or nowhere."""
        self._notify = notify

    def drop(self, *, mid_frame: bool = False) -> None:
        """End the connection, if wanted after half a status frame."""
        if mid_frame:
            self._send([self._frame("status")[:150]])
        for timer in (*self._timers, self._stream):
            if timer:
                timer.cancel()
        self._timers.clear()
        on_drop, self._on_drop = self._on_drop, None
        self._notify = self._stream = None
        if on_drop:
            on_drop()

    def phone_connects(self) -> None:
        """Let the vendor's app take the board, pushing out whoever has it."""
        self.phone_connected = True
        self.drop()

    def phone_leaves(self) -> None:
        """Free the board again."""
        self.phone_connected = False

    def push(self, *notifications: bytes) -> None:
        """Deliver raw notifications at once, even while `silent`."""
        for notification in notifications:
            if self._notify:
                self._notify(notification)

    def send_status(self) -> None:
        """Send a status frame now, between the periodic ones."""
        frame = self._frame("status")
        self._send([frame, AT, AT] if self.chatter else [frame])

    def receive(self, data: bytes) -> None:
        """Take one write to the characteristic."""
        valid = len(data) == 20 and data[:4] == COMMAND_HEADER and seal(data[:19]) == data
        if not (valid and data[5] <= 13 and self.in_range and self.board.alive):
            return
        command = Command(data[4], data[6 : 6 + data[5]], asyncio.get_running_loop().time())
        self.commands.append(command)
        if self.silent:
            return
        if command.register == DEVICE_INFO and self.unanswered_info_requests:
            self.unanswered_info_requests -= 1
        elif command.register in (DEVICE_INFO, SETTINGS, LOGBOOK):
            self._later(self.answer_delay, lambda: self._answer(command.register))
        else:
            self._later(self.ack_delay, self._acknowledge)
            execute(self.board, command)

    def _answer(self, request: int) -> None:
        kinds = ["logbook"]
        if request == DEVICE_INFO:
            self._introduced = True
            kinds = ["device_info"]
        elif request == SETTINGS:
            kinds = ["settings", "device_info"] if self.board.major >= 14 else ["settings"]
            if self._stream is None and (self._introduced or not self.needs_info_first):
                self._schedule_status()
        self._acknowledge(*map(self._frame, kinds))

    def _acknowledge(self, *frames: bytes) -> None:
        self._send([*frames, ACK + AT, AT] if self.chatter else [*frames, ACK])

    def _schedule_status(self) -> None:
        self._stream = asyncio.get_running_loop().call_later(self.status_period, self._tick)

    def _tick(self) -> None:
        # Scheduled first, so that a client which disconnects on this frame cancels the next.
        self._stream = None
        if not self.single_status:
            self._schedule_status()
        if not self.in_range:
            self.drop()
        elif self.board.alive:
            self.send_status()

    def _power_lost(self) -> None:
        if self.connected:
            if self._stream:
                self._stream.cancel()
            self._later(_SUPERVISION_TIMEOUT, self.drop)

    def _later(self, delay: float, action: Callable[[], None]) -> None:
        loop = asyncio.get_running_loop()

        def run() -> None:
            self._timers.remove(timer)
            action()

        timer = loop.call_later(delay, run)
        self._timers.append(timer)

    def _frame(self, kind: str) -> bytes:
        self._counter = (self._counter + 1) & 0xFF
        return self.board.outgoing(self.board.frame(kind, self._counter))

    def _send(self, parts: list[bytes]) -> None:
        if not self.silent and self.in_range and self.board.powered:
            self.push(*self.chunks(parts))

    def chunks(self, parts: list[bytes]) -> list[bytes]:
        """Slice frames, acks and chatter into notifications, as this module does."""
        match self.chunking:
            case "128+22":
                return [
                    piece
                    for part in parts
                    for piece in (part[:128], part[128:150], part[150:278], part[278:])
                    if piece
                ]
            case "150":
                return [piece for part in parts for piece in _cut(part, 150)]
            case "irregular":
                data, pieces = b"".join(parts), []
                while data:
                    size = self._random.choice((80, 80, self._random.randint(5, 80)))
                    pieces.append(data[:size])
                    data = data[size:]
                return pieces
            case size:
                return _cut(b"".join(parts), int(size or 20))
