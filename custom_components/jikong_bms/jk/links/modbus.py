"""Polling JK Modbus slaves. While the line has another master, this is a bus link."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import override

from ..board import Board
from ..errors import ForeignError, LinkError, NoAnswerError, RejectedError
from ..model import LogEntry, Value
from ..protocol import registers
from ..protocol.fields import Kind
from ..protocol.info import decode_identity
from ..protocol.logbook import decode_logbook
from ..protocol.status import decode_status
from .base import Link, now
from .bus import BUS_MAX_GAP, BUS_STALE_AFTER, DIP_ADDRESSES, BusLink
from .wire import Reader, Wire

_PERIOD = 2
_BUDGET = 3  # seconds of a round after which chores wait for the next, to keep rounds under 5 s
_MISSES = 3
_REFRESH = {Kind.SETTINGS: 30, Kind.DEVICE_INFO: 60}
_RUNTIME_JUMP = 60
_SILENT = (NoAnswerError, RejectedError)


@dataclass(slots=True)
class _Slave:
    """A board that is being polled."""

    board: Board
    reader: Reader
    due: dict[Kind, float]
    misses: int = 0


async def identify(reader: Reader) -> bytes:
    """Return the device info of the JK board at an address.

    It is read until two frames agree, because a damaged serial number would make a ghost pack.
    """
    if not reader.triggers:
        await reader.check_make()
    seen = set()
    for attempt in range(4):
        try:
            frame = await reader.read(Kind.DEVICE_INFO)
        except NoAnswerError:
            if reader.triggers and not attempt:
                raise
            continue
        identity = decode_identity(frame)
        if (mark := (identity.serial_number, identity.model, identity.passcode)) in seen:
            return frame
        seen.add(mark)
    raise NoAnswerError


class ModbusLink(BusLink):
    """Up to 16 packs, each read every round, with time left over to look for more."""

    name = "modbus"

    def __init__(self, wire: Wire, known: Iterable[int], *, search: bool) -> None:
        super().__init__(wire)
        self._lock = asyncio.Lock()
        self._live: dict[int, _Slave] = {}
        self._expected = deque(known)
        """Packs that have not been asked yet; they go before all else."""
        self._missing: deque[int] = deque()
        self._unknown = deque(a for a in DIP_ADDRESSES if search and a not in self._expected)
        self._search = search
        self._tries: dict[int, int] = {}
        self._turns = 0
        self._set_pace()

    def _set_pace(self, *, bus: bool = False) -> None:
        self.stale_after = BUS_STALE_AFTER if bus else Link.stale_after
        self.max_gap = BUS_MAX_GAP if bus else Link.max_gap

    @override
    async def _round(self) -> None:
        started = now()
        self._set_pace(bus=self.listening)
        try:
            if not self.listening:
                for slave in list(self._live.values()):
                    await self._poll(slave)
                await self._chores(started)
        except LinkError as error:
            if error.key != "listening_only":
                raise
        await self._wire.idle(max(started + _PERIOD - now(), 0.001))

    async def _chores(self, started: float) -> None:
        """Spend the rest of a round on settings and on absent packs; on one of them at least."""
        self._turns += 1
        chores = [self._refresh, self._look][:: 1 if self._turns % 2 else -1]
        done = False
        for chore in chores:
            while (not done or now() - started < _BUDGET) and await chore():
                done = True
                if chore == self._look and not self._expected:
                    break

    async def _poll(self, slave: _Slave) -> None:
        board = slave.board
        async with self._lock:
            try:
                frame = await slave.reader.read(Kind.STATUS)
                # Run time is as good as a fingerprint: if it jumps, another pack may be there.
                if self._jumped(board, frame):
                    await self._read(slave, Kind.DEVICE_INFO)
            except _SILENT:
                slave.misses += 1
                if slave.misses >= _MISSES:
                    del self._live[board.address]
                    self._missing.append(board.address)
                return
            slave.misses = 0
            self._take(slave.board, frame)

    @staticmethod
    def _jumped(board: Board, frame: bytes) -> bool:
        if board.layout is None or board.status is None or board.status.runtime is None:
            return False
        runtime = decode_status(frame, board.layout).runtime or 0
        return abs(runtime - board.status.runtime) > _RUNTIME_JUMP

    async def _refresh(self) -> bool:
        """Read the most overdue settings or device info; say whether any was due."""
        due = [
            (at, address, kind) for address, s in self._live.items() for kind, at in s.due.items()
        ]
        if not due or min(due)[0] > now():
            return False
        _, address, kind = min(due)
        slave = self._live[address]
        slave.due[kind] = now() + _PERIOD  # should this read fail
        async with self._lock:
            with suppress(*_SILENT):
                await self._read(slave, kind)
        return True

    async def _look(self) -> bool:
        """Ask at one address that does not answer; say whether there was one."""
        # Packs that are known to exist get every other turn, however many addresses are empty.
        queues = (self._missing, self._unknown)[:: 1 if self._turns % 4 < 2 else -1]
        if not (queue := self._expected or queues[0] or queues[1]):
            return False
        address = queue.popleft()
        expected = queue is self._expected
        tries = self._tries[address] = self._tries.get(address, -1) + 1
        reader = Reader(self._wire, address, self._wire.has_triggers and tries % 3 != 1)
        queue = self._missing if expected else queue
        queue.append(address)
        async with self._lock:
            try:
                board = self._board_for(address, await identify(reader))
            except _SILENT as error:
                if isinstance(error, ForeignError) and queue is self._unknown:
                    queue.remove(address)  # an inverter, perhaps; leave it alone
                return True
            for waiting in (self._missing, self._unknown):
                if address in waiting:
                    waiting.remove(address)
            self._tries[address] = tries - 1  # next time, start with what worked
            due = {Kind.SETTINGS: 0, Kind.DEVICE_INFO: now() + _REFRESH[Kind.DEVICE_INFO]}
            slave = self._live[address] = _Slave(board, reader, due)
            with suppress(*_SILENT):
                await self._read(slave, Kind.SETTINGS)
        await self._poll(slave)
        return True

    def _board_for(self, address: int, device_info: bytes) -> Board:
        """Return the board that this device info describes; a new one if it is another pack."""
        board = self.boards.get(address)
        serial_number = decode_identity(device_info).serial_number
        if board is None or (board.identity and board.identity.serial_number != serial_number):
            board = self._new_board(address, modbus=True)
        self._take(board, device_info)
        return board

    async def _read(self, slave: _Slave, kind: Kind) -> None:
        frame = await slave.reader.read(kind)
        old = slave.board.identity
        if kind is Kind.DEVICE_INFO and old:
            new = decode_identity(frame)
            if (new.serial_number, new.passcode) != (old.serial_number, old.passcode):
                frame = await identify(slave.reader)
            board = self._board_for(slave.board.address, frame)
            if board is not slave.board:
                slave.board, slave.due[Kind.SETTINGS] = board, 0
        else:
            self._take(slave.board, frame)
        slave.due[kind] = now() + _REFRESH[kind]

    def _take(self, board: Board, frame: bytes) -> None:
        self.counters.frames += 1
        board.take_frame(frame, now())

    @override
    def answers(self, board: Board | None) -> bool:
        """Say whether a board answered when it was last asked."""
        slave = self._live.get(board.address) if board else None
        return slave is not None and slave.board is board and not slave.misses

    @override
    def forget(self, address: int) -> None:
        """Stop expecting a pack; its address is still searched like any other."""
        super().forget(address)
        if self._search and address in self._missing:
            self._missing.remove(address)
            self._unknown.append(address)

    @property
    @override
    def listening(self) -> bool:
        """Whether a master has appeared."""
        return self._wire.has_master

    @override
    def writable(self, board: Board) -> frozenset[str]:
        """Return the registers that this board takes."""
        return (
            registers.writable(board.identity)
            if board.consistent and board.identity
            else frozenset()
        )

    @override
    def has_logbook(self, board: Board) -> bool:
        """The log has a trigger, but no registers."""
        slave = self._live.get(board.address)
        return slave is not None and slave.reader.triggers

    def _slave(self, board: Board) -> _Slave:
        if (slave := self._live.get(board.address)) is None or slave.board is not board:
            raise NoAnswerError
        return slave

    @override
    @asynccontextmanager
    async def turn(self, board: Board) -> AsyncIterator[None]:
        """Keep the polling off the line."""
        async with self._lock:
            yield

    @override
    async def read(self, board: Board, kind: Kind) -> None:
        """Read a frame, trying twice."""
        try:
            await self._read(self._slave(board), kind)
        except NoAnswerError:
            await self._read(self._slave(board), kind)

    @override
    async def write(self, board: Board, key: str, value: Value) -> None:
        """Write one field; in a word that it shares, change nothing else."""
        slave = self._slave(board)
        word = await self._shared_word(slave, key) if registers.shares_word(key) else b""
        data = registers.write_data(key, value, word)
        # A lost acknowledgement says nothing either way; the read-back decides.
        with suppress(NoAnswerError):
            await self._wire.write(board.address, registers.register_of(key), data)

    async def _shared_word(self, slave: _Slave, key: str) -> bytes:
        with suppress(*_SILENT):
            return await self._wire.read(slave.board.address, registers.register_of(key), 1)
        # A frame's check is too weak to write its bits back on, so it takes two that agree.
        kind = registers.kind_of(key)
        first, second = [registers.word_in(await slave.reader.read(kind), key) for _ in range(2)]
        if first != second:
            raise LinkError("unsteady")
        return first

    @override
    async def read_logbook(self, board: Board) -> list[LogEntry]:
        """Trigger the event log."""
        return decode_logbook(await self._wire.trigger(board.address, Kind.LOGBOOK))
