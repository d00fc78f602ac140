"""The Bluetooth connection to a board: making it, its two characteristics, and ending it."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.uuids import normalize_uuid_str
import bleak_retry_connector as connector

from ..errors import LinkError, NoAnswerError
from ..protocol import ble
from .base import LOGGER, Counters, Signal

type Send = Callable[[bytes], Awaitable[None]]
type _Client = connector.BleakClientWithServiceCache

_ERRORS = (*connector.BLEAK_RETRY_EXCEPTIONS, OSError)
_GATT_TIME = 10
_WRITE_TIME = 3
_SIGNAL_TIME = 0.2
_JK_CHARACTERISTICS = {ble.CHARACTERISTIC, *map(normalize_uuid_str, ("ffe2", "ffe3"))}


class Gatt:
    """One connection at a time to one board."""

    def __init__(self, find_device: Callable[[], BLEDevice | None], counters: Counters) -> None:
        self._find_device, self._counters = find_device, counters
        self._held = False
        self._let_go = Signal()
        self._unclosed: list[_Client] = []

    async def hung_up(self) -> bool:
        """Wait for the end of a connection that is being closed, and say whether it came."""
        return await self._let_go.wait(_GATT_TIME + 1, lambda: not self._held)

    def _free(self) -> None:
        self._held = False
        self._let_go.notify()

    @asynccontextmanager
    async def connection(
        self, signal: Signal, on_data: Callable[[bytearray], None]
    ) -> AsyncIterator[Send]:
        """Connect and subscribe, and yield the way to send. `signal` fails when the link ends."""
        client = write = None
        heard = ended = False

        def on_disconnect(_: object) -> None:
            if client is not None and not ended:  # failed attempts report one too
                signal.fail("disconnected")
                self._free()

        def on_notify(_: object, data: bytearray) -> None:
            nonlocal heard
            heard = True
            if not ended:  # a connection that would not end goes on beside the next
                on_data(data)

        async def send(command: bytes) -> None:
            assert client is not None
            assert write is not None
            response = "write-without-response" not in write.properties
            try:
                async with asyncio.timeout(_WRITE_TIME):
                    await client.write_gatt_char(write, command, response)
            except _ERRORS as error:
                signal.fail("disconnected")
                raise LinkError("disconnected") from error

        client = await self._connect(on_disconnect)
        self._held = True
        self._counters.connections += 1
        try:
            async with asyncio.timeout(_GATT_TIME):
                write = await _subscribe(client, on_notify)
            yield send
        except (LinkError, *_ERRORS) as error:
            # With a wrong list of services, a subscription is refused or writes go astray.
            if write is None or (isinstance(error, NoAnswerError) and not heard):
                await _attempt(client.clear_cache())
            if isinstance(error, LinkError):
                raise
            LOGGER.debug("The connection failed: %s", error)
            raise LinkError("cannot_connect") from error
        finally:
            ended = True
            signal.fail("disconnected")
            await self._hang_up(client)

    async def _hang_up(self, client: _Client) -> None:
        """Disconnect. A client that could not keeps its D-Bus socket, so it is asked again."""
        self._unclosed.append(client)
        while self._unclosed and await _disconnect(self._unclosed[-1]):
            self._unclosed.pop()
            self._free()

    async def _connect(self, on_disconnect: Callable[[object], None]) -> _Client:
        self._free()  # what an earlier connection left behind is taken over, or gone
        if (device := self._find_device()) is None:
            raise LinkError("out_of_range")
        try:
            return await connector.establish_connection(
                connector.BleakClientWithServiceCache, device, device.address, on_disconnect, 3
            )
        except connector.BleakOutOfConnectionSlotsError as error:
            raise LinkError("no_slot") from error
        except _ERRORS as error:
            LOGGER.debug("Could not connect: %s", error)
            raise LinkError("cannot_connect" if self._find_device() else "out_of_range") from error


async def _attempt(step: Awaitable[object]) -> bool:
    """Say whether a step of cleaning up worked."""
    with suppress(*_ERRORS):
        async with asyncio.timeout(_GATT_TIME):
            await step
        return True
    return False


async def _disconnect(client: _Client) -> bool:
    if await _attempt(client.disconnect()):
        return True
    # BlueZ refuses once it has removed the device, which clearing its cache does.
    await asyncio.sleep(_SIGNAL_TIME)
    return not client.is_connected and await _attempt(client.disconnect())


async def _subscribe(
    client: _Client, on_notify: Callable[[object, bytearray], None]
) -> BleakGATTCharacteristic:
    """Listen, and return where to write. Some modules have the same UUID twice."""
    listed = [
        characteristic
        for service in client.services
        if service.uuid == ble.SERVICE
        for characteristic in service.characteristics
    ]
    candidates = [c for c in listed if c.uuid == ble.CHARACTERISTIC]
    notify = [c for c in candidates if "notify" in c.properties]
    write = [
        c for way in ("write-without-response", "write") for c in candidates if way in c.properties
    ]
    if notify and write:
        await client.start_notify(notify[0], on_notify)
        return write[0]
    # BlueZ may list only a part of what a JK board has, or nothing.
    foreign = any(c.uuid not in _JK_CHARACTERISTICS for c in listed)
    raise LinkError("not_jk" if foreign else "no_services")
