"""A Modbus TCP gateway, on a connection that may be shared with other integrations."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
import struct
from typing import override

from modbus_connection import ModbusUnit
from modbus_connection.exceptions import ModbusConnectionError, ModbusError, ModbusExceptionError

from ..errors import LinkError, NoAnswerError, RejectedError
from .base import now
from .secrecy import secret_traffic
from .wire import QUIET, Wire

_GATEWAY_CODES = (0x0A, 0x0B)  # the gateway's way of saying that nobody answered
_FIRST_ANSWER_TIME = 5
_ANSWER_TIME = 1.0
_LIVELY = 30


@asynccontextmanager
async def _time_limit(unit: ModbusUnit, seconds: float) -> AsyncIterator[asyncio.Timeout]:
    """Limit a request, but let an attempt to connect run into its own limit.

    That attempt is shielded, so asyncio would log an error for each one that we abandon.
    """
    loop = asyncio.get_running_loop()
    timer: asyncio.TimerHandle

    def expire() -> None:
        nonlocal timer
        if unit.connected:
            _end(timeout)
        else:
            timer = loop.call_later(seconds, expire)

    async with asyncio.timeout(None) as timeout:
        timer = loop.call_later(seconds, expire)
        try:
            yield timeout
        finally:
            timer.cancel()


def _end(timeout: asyncio.Timeout) -> None:
    if not timeout.expired():
        timeout.reschedule(now())


class TcpWire(Wire):
    """Function 03 and plain writes. A gateway's conversion would lose a trigger's frame."""

    has_triggers = False

    def __init__(self, unit: Callable[[int], ModbusUnit]) -> None:
        super().__init__()
        self._unit = unit
        self._last_unit: ModbusUnit | None = None
        self._answered_at: dict[int, float] = {}
        self._probe: asyncio.Timeout | None = None

    @override
    @asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        """Leave connecting to the first request; drop a connection that has gone silent."""
        self.counters.connections += 1
        try:
            yield
        except NoAnswerError:
            if self._last_unit is not None:
                with suppress(ModbusError):
                    await self._last_unit.disconnect()
            raise

    @override
    async def idle(self, seconds: float) -> None:
        """Wait."""
        await asyncio.sleep(seconds)

    @override
    def hurry(self) -> None:
        """Give up on an address that has not answered lately."""
        if self._probe:
            _end(self._probe)

    async def _exchange[T](self, address: int, call: Callable[[ModbusUnit], Awaitable[T]]) -> T:
        unit = self._last_unit = self._unit(address)
        lively = now() - self._answered_at.get(address, float("-inf")) < _LIVELY
        seconds = (self.patience or _ANSWER_TIME) if unit.connected else _FIRST_ANSWER_TIME
        self.counters.requests += 1
        try:
            with secret_traffic():
                async with _time_limit(unit, QUIET + seconds) as timeout:
                    self._probe = timeout if unit.connected and not lively else None
                    await asyncio.sleep(self.answered + QUIET - now())
                    result = await call(unit)
        except ModbusExceptionError as error:
            self.answered = now()
            if error.exception_code in _GATEWAY_CODES:
                raise NoAnswerError from error
            raise RejectedError(int(error.exception_code or 0)) from error
        except (ModbusError, OSError) as error:
            if isinstance(error, ModbusConnectionError) or not unit.connected:
                raise LinkError("gateway_unreachable") from error
            self.counters.timeouts += 1
            raise NoAnswerError from error
        finally:
            self._probe = None
        self.answered = self._answered_at[address] = now()
        return result

    @override
    async def read(self, address: int, register: int, words: int) -> bytes:
        """Read by function 03."""
        values = await self._exchange(address, lambda u: u.read_holding_registers(register, words))
        return struct.pack(f">{len(values)}H", *values)

    @override
    async def write(self, address: int, register: int, data: bytes) -> None:
        """Write by function 10, even one word: the boards refuse function 06."""
        values = list(struct.unpack(f">{len(data) // 2}H", data))
        await self._exchange(address, lambda unit: unit.write_registers(register, values))
