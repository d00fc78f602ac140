"""Lines over a real pty and a real loopback socket, in virtual time."""

import asyncio
from contextlib import asynccontextmanager, suppress
import os

from pymodbus.client import AsyncModbusTcpClient
import pytest
import serialx

from simulator import models
from simulator.frames import HEADER
from simulator.modbus import ModbusGateway, ModbusLine, trigger
from simulator.pty_port import PtyPort
from simulator.tcp_port import TcpPort

pytestmark = pytest.mark.usefixtures("clock", "socket_enabled")


@asynccontextmanager
async def opened(url, baudrate=115200):
    reader, writer = await serialx.open_serial_connection(url=url, baudrate=baudrate)

    async def ask():
        await asyncio.sleep(0.1)
        writer.write(trigger(1, 0x1620))
        async with asyncio.timeout(0.4):
            return await reader.readexactly(308)

    try:
        yield ask
    finally:
        writer.close()
        with suppress(OSError):
            await writer.wait_closed()


async def test_time_never_jumps_past_bytes_in_flight(tmp_path):
    with PtyPort(ModbusLine(models.pb_15()), tmp_path / "port") as pty:
        async with TcpPort(ModbusLine(models.pb_15())) as tcp:
            for url in (pty.path, tcp.url):
                async with opened(url) as ask:
                    for _ in range(300):
                        assert (await ask()).startswith(HEADER)


async def test_boards_hear_only_their_own_speed(tmp_path):
    with PtyPort(ModbusLine(models.pb_15(), baudrate=9600), tmp_path / "port") as port:
        async with opened(port.path) as ask:
            with pytest.raises(TimeoutError):
                await ask()
        async with opened(port.path, 9600) as ask:
            assert (await ask()).startswith(HEADER)


async def test_a_bus_is_noise_at_the_wrong_speed_and_keeps_no_backlog(tmp_path):
    line = ModbusLine(models.pb_15(address=0), master=True)
    with PtyPort(line, tmp_path / "port") as port:
        await asyncio.sleep(20)
        descriptor = os.open(port.path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        with pytest.raises(BlockingIOError):
            os.read(descriptor, 1)
        os.close(descriptor)
        reader, writer = await serialx.open_serial_connection(url=port.path, baudrate=9600)
        assert HEADER not in await reader.readexactly(2000)
        writer.close()
        await writer.wait_closed()


async def test_an_adapter_is_unplugged_and_returns_under_its_name(tmp_path):
    with PtyPort(ModbusLine(models.pb_15()), tmp_path / "port") as port:
        async with opened(port.path) as ask:
            await ask()
            port.unplug()
            with pytest.raises((OSError, EOFError)):
                await ask()
        assert not list(tmp_path.iterdir())
        port.plug()
        async with opened(port.path) as ask:
            assert await ask()


async def test_a_gateway_hangs_drops_stops_and_returns():
    async with TcpPort(ModbusLine(models.pb_15())) as port:
        url = port.url
        async with opened(url) as old:
            await old()
            port.hang()
            with pytest.raises(TimeoutError):
                await old()
            async with opened(url) as new:
                assert await new()
                port.drop()
                with pytest.raises((OSError, EOFError)):
                    await new()
        await port.stop()
        with pytest.raises(ConnectionRefusedError):
            await asyncio.open_connection(port.host, port.port)
        await port.start()
        async with opened(url) as ask:
            assert await ask()


async def test_pymodbus_reads_and_writes_through_the_gateway():
    board = models.pb_15(address=3, current=-12.5)
    async with (
        TcpPort(ModbusGateway(board)) as port,
        AsyncModbusTcpClient(port.host, port=port.port) as client,
    ):
        words = (await client.read_holding_registers(0x1298, count=2, device_id=3)).registers
        assert client.convert_from_registers(words, client.DATATYPE.INT32) == -12500
        await client.write_registers(0x1070, [0, 0], device_id=3)
    assert board.writes == [("charge", False)]
