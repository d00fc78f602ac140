"""A board's side of a Bluetooth connection: advertising, handshake, chunks and quirks."""

import asyncio
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
import random
from typing import Literal
import zlib

from .board import Board
from .commands import Command, execute
from .frames import seal
from .rules import Outcome

type Chunking = Literal["20", "128", "128+22", "150", "irregular"] | int
type Gatt = Literal["common", "telink", "twice", "no_ffe1"]

COMMAND_HEADER = bytes.fromhex("aa5590eb")
ACKS = {status: seal(COMMAND_HEADER + bytes((0xC8, 1, status)) + bytes(12)) for status in Outcome}
ACK = ACKS[Outcome.ACCEPTED]
AT = b"AT\r\n"
DEVICE_INFO, SETTINGS, LOGBOOK = 0x97, 0x96, 0xA1
DETAIL_LOG, STATUS = 0xA7, 0xC3
_BEFORE_HANDSHAKE = frozenset({DEVICE_INFO, SETTINGS, 0x66, 0x9B, 0x9D, 0xFE, 0xFF})
_PRESETS = frozenset({0x68, 0x69, 0x6A})
_LOG_FRAME_TIME = 0.1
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
    needs_handshake: bool | None = None
    """Whether it ignores commands until it was asked for device info and settings."""
    needs_log_length: bool | None = None
    """Whether it ignores a request for a log that has length 0."""
    refusing_acks: bool | None = None
    """Whether the ack tells that a write was refused."""
    write_guard: float | None = None
    """Seconds after a settings request in which a write is acknowledged and dropped."""
    write_lag: float = 0.0
    """Seconds that it takes over a write, while it still reports the old value."""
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
        modern = board.layout == "jk02_32s"
        if self.needs_handshake is None:
            self.needs_handshake = board.major >= 19
        if self.needs_log_length is None:
            self.needs_log_length = "PB" in board.model and board.version >= (19, 30)
        if self.refusing_acks is None:
            self.refusing_acks = modern
        if self.write_guard is None:
            self.write_guard = 1.0 if modern else 0.0
        self.commands: list[Command] = []
        self.dropped: list[Command] = []
        self.connections = 0
        self.phone_connected = False
        self._random = random.Random(mark)
        self._on_drop: Callable[[], None] | None = None
        self._notify: Callable[[bytes], None] | None = None
        self._timers: list[asyncio.TimerHandle] = []
        self._stream: asyncio.TimerHandle | None = None
        self._introduced = False
        self._settings_asked: float | None = None
        self._counter = 0
        board.on_rename.append(self._renamed)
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
        self._introduced, self._settings_asked = False, None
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
        """Take one write to the characteristic; of two commands in it, the first."""
        data = data[:20]
        valid = len(data) == 20 and data[:4] == COMMAND_HEADER and seal(data[:19]) == data
        if not (valid and data[5] <= 13 and self.in_range and self.board.alive):
            return
        command = Command(data[4], data[6 : 6 + data[5]], asyncio.get_running_loop().time())
        self.commands.append(command)
        if not (self.silent or self._ignores(command)):
            self._obey(command)

    def _ignores(self, command: Command) -> bool:
        register = command.register
        if register == DEVICE_INFO and self.unanswered_info_requests:
            self.unanswered_info_requests -= 1
            return True
        if register in (LOGBOOK, DETAIL_LOG) and self.needs_log_length and not command.value:
            return True
        greeted = self._introduced and self._settings_asked is not None
        return bool(self.needs_handshake and not greeted and register not in _BEFORE_HANDSHAKE)

    def _obey(self, command: Command) -> None:
        register, asked, board = command.register, self._settings_asked, self.board
        if register == SETTINGS:
            self._settings_asked = command.time
        if register in (DEVICE_INFO, SETTINGS, LOGBOOK) or (
            register == STATUS and board.major >= 19
        ):
            self._later(self.answer_delay, lambda: self._answer(register))
        elif register == DETAIL_LOG and register in board.writable:
            self._later(self.answer_delay, partial(self._send_log, board.frame("detail_log")))
        elif asked is not None and command.time - asked < (self.write_guard or 0):
            self.dropped.append(command)
            self._later(self.ack_delay, self._acknowledge)
        elif self.write_lag:
            self._later(self.ack_delay, self._acknowledge)
            self._later(self.write_lag, partial(execute, board, command))
        else:
            outcome = execute(board, command)
            ack = ACKS[outcome] if self.refusing_acks else ACK
            loaded = ack is ACK and register in _PRESETS and board.layout == "jk02_32s"
            frames = [self._frame("settings")] if loaded else []
            self._later(self.ack_delay, partial(self._acknowledge, *frames, ack=ack))

    def _answer(self, request: int) -> None:
        board = self.board
        kinds = ["status" if request == STATUS else "logbook"]
        if request == DEVICE_INFO:
            self._introduced = True
            kinds = ["device_info"]
        elif request == SETTINGS:
            both = board.major >= 14 or board.model.startswith("JK_DZ")
            kinds = ["settings", "device_info"] if both else ["settings"]
            if self._stream is None and (self._introduced or not self.needs_info_first):
                self._schedule_status()
        self._acknowledge(*map(self._frame, kinds))

    def _send_log(self, rest: bytes) -> None:
        """Send the next frame of the detail log; only a PB board is known to end with an ack."""
        if rest:
            self._send([self.board.outgoing(rest[:300])])
            self._later(_LOG_FRAME_TIME, partial(self._send_log, rest[300:]))
        elif "PB" in self.board.model:
            self._acknowledge()

    def _acknowledge(self, *frames: bytes, ack: bytes = ACK) -> None:
        self._send([*frames, ack + AT, AT] if self.chatter else [*frames, ack])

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

    def _renamed(self) -> None:
        self.local_name = self.board.name
        if self.connected:
            self._later(2 * self.ack_delay, self.drop)

    def _power_lost(self) -> None:
        if self.connected:
            if self._stream:
                self._stream.cancel()
            self._later(_SUPERVISION_TIMEOUT, self.drop)

    def _later(self, delay: float, action: Callable[[], object]) -> None:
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
