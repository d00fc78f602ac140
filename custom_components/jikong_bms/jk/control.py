"""Every write to a board goes through here: check, send once, read back, compare."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from functools import partial

from .board import Board
from .budget import WriteBudget
from .errors import LinkError, RefusedError
from .links.base import Link, now
from .model import Layout, LogEntry, Status, Value, Values
from .plans import Plan, make_plan
from .protocol.fields import Kind
from .protocol.registers import kind_of
from .settings import SETTINGS, Number, Setting, check_order, checked, same, setting_for

_SHOW_TIME = 5  # for a write to show in the status frames
_SECOND_LOOK = 0.3
_CLOCK_SLACK = 10
_REFERENCE = "voltage_reference"
_REFERENCE_RANGE = Number("V", 2.8, 3.2, 0.001)

_CALIBRATIONS: dict[str, tuple[str, Callable[[float], float], float]] = {
    # the reading that it corrects, the furthest it may move it, the reading's resolution
    "voltage_calibration": ("voltage", lambda reading: 0.05 * reading, 0.02),
    "current_calibration": ("current", lambda reading: 0.3 * reading, 0.2),
    "state_of_charge": ("state_of_charge", lambda reading: 40, 0),
    "state_of_health": ("state_of_health", lambda reading: 40, 0),
}
_LEAST_CURRENT = 1
_PERCENT = Number("%", 0, 100)
_MEASURE = Number(None, 0, 2000, 0.001)


class Controller:
    """Changes one board. `permit` raises if the caller may not, and is asked before each write."""

    def __init__(
        self, link: Link, board: Board, budget: WriteBudget, permit: Callable[[], None]
    ) -> None:
        self._link, self._board, self._budget, self.permit = link, board, budget, permit

    @property
    def values(self) -> Values:
        """The board's settings, with the emergency switch, which only a status shows."""
        status = self._board.status
        if status is None or status.emergency is None:
            return self._board.values
        return {**self._board.values, "emergency": status.emergency}

    @property
    def commands(self) -> frozenset[str]:
        """What can be sent besides settings."""
        writable = self._link.writable(self._board)
        commands = writable - SETTINGS.keys()
        return commands | {"voltage_calibration"} if _REFERENCE in writable else commands

    @property
    def writable(self) -> frozenset[str]:
        """The settings that can be changed."""
        return frozenset(self._link.writable(self._board) & self.values.keys() - {_REFERENCE})

    def setting(self, key: str) -> Setting:
        """Return what a setting may be on this board."""
        return setting_for(key, self._board.layout, self._board.identity)

    def _allow(self, key: str, keys: frozenset[str]) -> None:
        self.permit()
        if key not in keys:
            raise RefusedError("read_only", setting=key)

    async def refresh(self) -> None:
        """Read device info and settings until two reads agree; a frame's check is weak."""
        self._permit_reading()
        async with self._link.turn():
            for kind in (Kind.DEVICE_INFO, Kind.SETTINGS):
                await self._read_steadily(kind)

    def _permit_reading(self) -> None:
        if self._link.listening:
            raise RefusedError("listening_only")

    async def _read_steadily(self, kind: Kind) -> None:
        for _ in range(3):
            before = self._board.values
            await self._link.read(self._board, kind)
            if self._board.values == before:
                return
        raise LinkError("unsteady")

    async def read_logbook(self) -> list[LogEntry]:
        """Read the board's event log."""
        self._permit_reading()
        if not self._link.has_logbook(self._board):
            raise RefusedError("not_supported")
        async with self._link.turn():
            return await self._link.read_logbook(self._board)

    def plan(self, wanted: Mapping[str, object]) -> Plan:
        """Check a set of changes as a whole, and order it."""
        self.permit()
        plan = make_plan(self.values, wanted, self.writable - {"emergency"}, self.setting)
        self._budget.check([change.key for change in plan.changes], now())
        return plan

    async def set(self, key: str, wanted: object) -> None:
        """Change a setting, and return once the board is seen to hold it."""
        self._allow(key, self.writable)
        if same(self.values[key], wanted):
            value = self.values[key]  # an odd value that the board holds is not judged
        else:
            value = checked(key, self.setting(key), wanted)
        async with self._link.turn():
            # Another port may have flipped a switch unnoticed; the MOSFET would show it.
            if same(self.values.get(key), value) and self._mosfet_disagrees(key, value):
                await self._link.read(self._board, Kind.SETTINGS)
            self._allow(key, self.writable)  # time has passed
            if same(self.values[key], value):
                return
            check_order(self.values, {key: value})
            await self._send(key, value)
            if key == "emergency":
                await self._see(key, value, lambda status: self.values.get(key) == value)
            else:
                await self._read_back(key, value)

    def _mosfet_disagrees(self, key: str, value: Value) -> bool:
        return getattr(self._board.status, f"{key}_mosfet", value) != value

    async def _send(self, key: str, value: Value) -> None:
        self._budget.spend(key, now())
        await self._link.write(self._board, key, value)

    async def _read_back(self, key: str, value: Value) -> None:
        # The first answer may be to an earlier request, from before the write.
        for pause in (0, _SECOND_LOOK):
            await asyncio.sleep(pause)
            try:
                await self._link.read(self._board, kind_of(key))
            except LinkError as error:
                raise LinkError("unconfirmed", setting=key) from error
            if same(self._board.values.get(key), value):
                return
        raise LinkError("ignored", setting=key, value=value, held=self._board.values.get(key))

    async def _see(self, key: str, value: Value, shows: Callable[[Status], bool]) -> None:
        """Wait for a write to show in the status."""
        sent = asked = now()
        while not (self._board.heard > sent and self._board.status and shows(self._board.status)):
            if now() - sent > _SHOW_TIME:
                raise LinkError("not_shown", setting=key, value=value)
            # Some firmware sends a status only when asked for its settings.
            if now() - max(asked, self._board.heard) > 1:
                await self._link.read(self._board, Kind.SETTINGS)
                asked = now()
            await asyncio.sleep(0.02)

    @asynccontextmanager
    async def _turn_for(self, command: str) -> AsyncIterator[None]:
        self._allow(command, self.commands)
        async with self._link.turn():
            self._allow(command, self.commands)  # time has passed
            yield

    async def command(self, key: str) -> None:
        """Restart, shut down or reset. Nothing reads these back."""
        async with self._turn_for(key):
            await self._send(key, 0)
            await self._link.acknowledged()

    async def set_clock(self, seconds: int) -> None:
        """Set the clock, in seconds since 2020."""
        async with self._turn_for("clock"):
            await self._send("clock", seconds)
            await self._see("clock", seconds, partial(_reads, "clock", seconds, _CLOCK_SLACK))

    async def calibrate(self, key: str, measured: float) -> tuple[float, float]:
        """Correct a reading by a measured value; return what it read, and what was sent."""
        name, reach, resolution = _CALIBRATIONS[key]
        # The board takes the current's size, whichever way it flows.
        size = abs(measured) if name == "current" else measured
        value = float(checked(key, _MEASURE if resolution else _PERCENT, size))
        async with self._turn_for(key):
            if not self._board.countable:
                raise LinkError("unsteady")
            reading = _size(name, self._board.status)
            if name == "current" and reading < _LEAST_CURRENT:
                raise RefusedError("no_current", least=_LEAST_CURRENT)
            if (not reading and resolution) or abs(value - reading) > reach(reading):
                raise RefusedError("far_from_reading", value=value, reading=reading)
            if value == reading:
                return reading, value
            if self._board.layout is Layout.JK04:
                await self._scale_reference(value / reading)
            else:
                await self._send(key, value)
                tolerance = max(abs(value - reading) / 2, resolution)
                await self._see(key, value, partial(_reads, name, value, tolerance))
        return reading, value

    async def _scale_reference(self, factor: float) -> None:
        """Calibrate a balancer, which takes its converter's reference, never the pack voltage."""
        await self._read_steadily(Kind.SETTINGS)
        scaled = float(self._board.values[_REFERENCE]) * factor
        checked(_REFERENCE, _REFERENCE_RANGE, scaled)
        await self._send(_REFERENCE, scaled)
        await self._read_back(_REFERENCE, scaled)


def _size(name: str, status: Status | None) -> float:
    return float(abs(getattr(status, name) or 0))


def _reads(name: str, value: float, tolerance: float, status: Status) -> bool:
    return abs(_size(name, status) - value) <= tolerance
