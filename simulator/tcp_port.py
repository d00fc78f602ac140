"""A line served like a network gateway, over a loopback socket."""

import asyncio
from typing import Self, cast

from .line import Line

HOST = "127.0.0.1"


class Connection(asyncio.Protocol):
    """One client of a gateway."""

    baudrate: int | None = None

    def __init__(self, port: TcpPort) -> None:
        self._port = port
        self._hung = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Join the line."""
        self.transport = cast(asyncio.Transport, transport)
        self._port.connections.append(self)
        self._port.accepted += 1
        self._port.line.attach(self)

    def connection_lost(self, exc: Exception | None) -> None:
        """Leave the line."""
        self.hang()
        self._port.connections.remove(self)

    def data_received(self, data: bytes) -> None:
        """Put bytes on the line."""
        if not self._hung:
            self._port.line.feed(self, data)

    def deliver(self, data: bytes) -> None:
        """Hand bytes to the client."""
        if not self.transport.is_closing():
            self.transport.write(data)

    def hang(self) -> None:
        """Go dead without closing."""
        if not self._hung:
            self._hung = True
            self._port.line.detach(self)


class TcpPort:
    """Serves a line on a free port of 127.0.0.1, which it keeps across `stop` and `start`."""

    host = HOST
    _scheme = "socket"
    _connection = Connection

    def __init__(self, line: Line, port: int = 0) -> None:
        self.line = line
        self.port = port
        self.connections: list[Connection] = []
        self.accepted = 0
        self._server: asyncio.Server | None = None

    async def __aenter__(self) -> Self:
        return await self.start()

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    @property
    def url(self) -> str:
        """The port as `serialx` names it."""
        return f"{self._scheme}://{HOST}:{self.port}"

    async def start(self) -> Self:
        """Begin to accept connections."""
        if self._server is None:
            loop = asyncio.get_running_loop()
            self._server = await loop.create_server(lambda: self._connection(self), HOST, self.port)
            self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def stop(self) -> None:
        """End every connection and refuse new ones."""
        if server := self._server:
            self._server = None
            server.close()
            # A connection accepted a moment ago is not set up yet.
            await asyncio.sleep(0)
            server.abort_clients()
            await server.wait_closed()

    def hang(self) -> None:
        """Let the present connections go dead without closing; new ones work."""
        for connection in self.connections:
            connection.hang()

    def drop(self) -> None:
        """Close the present connections."""
        for connection in list(self.connections):
            connection.transport.abort()
