"""One Bluetooth connection to a board: making it, its two characteristics, and ending it."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
import bleak_retry_connector as connector

from ..errors import LinkError
from ..protocol import ble
from .base import LOGGER, Counters, Signal

type Send = Callable[[bytes], Awaitable[None]]

_ERRORS = (*connector.BLEAK_RETRY_EXCEPTIONS, OSError)
_GATT_TIME = 10
_WRITE_TIME = 3


@asynccontextmanager
async def connection(
    find_device: Callable[[], BLEDevice | None],
    signal: Signal,
    counters: Counters,
    on_data: Callable[[bytearray], None],
) -> AsyncIterator[Send]:
    """Connect and subscribe, and yield the way to send. `signal` fails when the link ends."""
    if (device := find_device()) is None:
        raise LinkError("out_of_range")
    client = None

    def on_disconnect(_: object) -> None:
        if client is not None:  # failed attempts report one too
            signal.fail("disconnected")

    async def send(command: bytes) -> None:
        assert client is not None
        response = "write-without-response" not in write.properties
        try:
            async with asyncio.timeout(_WRITE_TIME):
                await client.write_gatt_char(write, command, response)
        except _ERRORS as error:
            signal.fail("disconnected")
            raise LinkError("disconnected") from error

    try:
        client = await connector.establish_connection(
            connector.BleakClientWithServiceCache, device, device.address, on_disconnect, 3
        )
    except connector.BleakOutOfConnectionSlotsError as error:
        raise LinkError("no_slot") from error
    except _ERRORS as error:
        LOGGER.debug("Could not connect: %s", error)
        raise LinkError("cannot_connect" if find_device() else "out_of_range") from error
    counters.connections += 1
    try:
        async with asyncio.timeout(_GATT_TIME):
            notify, write = await _characteristics(client)
            await client.start_notify(notify, lambda _, data: on_data(data))
        yield send
    except _ERRORS as error:
        LOGGER.debug("The connection failed: %s", error)
        raise LinkError("cannot_connect") from error
    finally:
        signal.fail("disconnected")
        with suppress(*_ERRORS):
            async with asyncio.timeout(_GATT_TIME):
                await client.disconnect()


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
