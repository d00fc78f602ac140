"""An ESPHome device on 127.0.0.1: the native API without encryption, and a serial proxy."""

import asyncio
from collections.abc import Iterator
from typing import Any, Self

from aioesphomeapi import SerialProxyRequestType, SerialProxyStatus, api_pb2
from aioesphomeapi.core import MESSAGE_TYPE_TO_PROTO

from .esphome_bluetooth import FEATURES, BluetoothProxy
from .line import Line
from .tcp_port import HOST

MAC, BLUETOOTH_MAC = "02:00:00:00:00:10", "02:00:00:00:00:12"
PORT_NAME = "RS485"

_pb: Any = api_pb2  # its classes are made at run time
_TYPES: dict[int, Any] = MESSAGE_TYPE_TO_PROTO
_NUMBERS = {kind: number for number, kind in _TYPES.items()}
_PLAIN_ANSWERS = {
    _pb.PingRequest: _pb.PingResponse,
    _pb.DisconnectRequest: _pb.DisconnectResponse,
    _pb.ListEntitiesRequest: _pb.ListEntitiesDoneResponse,
}


def _varint(number: int) -> Iterator[int]:
    while number >= 0x80:
        yield 0x80 | number % 0x80
        number //= 0x80
    yield number


async def _read_varint(reader: asyncio.StreamReader) -> int:
    (byte,) = await reader.readexactly(1)
    return byte if byte < 0x80 else byte - 0x80 + 0x80 * await _read_varint(reader)


class EspHome:
    """Serves one client, on a port that it keeps across `stop` and `start`, which is a reboot."""

    host = HOST

    def __init__(self, line: Line | None = None, *, name: str = "proxy", slots: int = 3) -> None:
        self.line, self.name = line, name
        self.bluetooth = BluetoothProxy(self._send, slots)
        self.port = 0
        self.baudrate: int | None = None
        self._server: asyncio.Server | None = None
        self._writer: asyncio.StreamWriter | None = None
        self._attached = False

    async def __aenter__(self) -> Self:
        return await self.start()

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    async def start(self) -> Self:
        """Begin to accept connections."""
        self._server = await asyncio.start_server(self._serve, HOST, self.port)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def stop(self) -> None:
        """End every connection, Bluetooth's too, and refuse new ones."""
        if server := self._server:
            self._server = None
            server.close()
            server.abort_clients()
            await server.wait_closed()

    def deliver(self, data: bytes) -> None:
        """Pass on what the serial line says."""
        self._send(_pb.SerialProxyDataReceived(data=data))

    def _send(self, message: Any) -> None:
        if self._writer and not self._writer.is_closing():
            body = message.SerializeToString()
            header = bytes((0, *_varint(len(body)), *_varint(_NUMBERS[type(message)])))
            self._writer.write(header + body)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._writer = writer
        try:
            while await _read_varint(reader) == 0:  # anything else begins an encrypted frame
                size, number = await _read_varint(reader), await _read_varint(reader)
                self._take(_TYPES[number].FromString(await reader.readexactly(size)))
        except asyncio.IncompleteReadError, ConnectionError:
            pass
        finally:
            writer.close()
            self.bluetooth.reset()
            self._attach(False)

    def _take(self, message: Any) -> None:
        match message:
            case _ if answer := _PLAIN_ANSWERS.get(type(message)):
                self._send(answer())
            case _pb.HelloRequest():
                hello = _pb.HelloResponse(api_version_major=1, api_version_minor=14, name=self.name)
                self._send(hello)
            case _pb.DeviceInfoRequest():
                self._send(self._device_info())
            case _pb.SerialProxyConfigureRequest():
                self.baudrate = message.baudrate
                self._confirm(SerialProxyRequestType.CONFIGURE)
            case _pb.SerialProxyRequest():
                if message.type != SerialProxyRequestType.FLUSH:
                    self._attach(message.type == SerialProxyRequestType.SUBSCRIBE)
                self._confirm(message.type)
            case _pb.SerialProxyWriteRequest() if self.line:
                self.line.feed(self, message.data)
            case _:
                self.bluetooth.take(message)

    def _device_info(self) -> Any:
        return _pb.DeviceInfoResponse(
            name=self.name,
            mac_address=MAC,
            bluetooth_mac_address=BLUETOOTH_MAC,
            esphome_version="2026.9.0",
            bluetooth_proxy_feature_flags=FEATURES,
            serial_proxies=[_pb.SerialProxyInfo(name=PORT_NAME)] if self.line else [],
        )

    def _confirm(self, request: int) -> None:
        self._send(_pb.SerialProxyRequestResponse(type=request, status=SerialProxyStatus.OK))

    def _attach(self, attached: bool) -> None:
        if self.line and attached != self._attached:
            self._attached = attached
            (self.line.attach if attached else self.line.detach)(self)
