"""A half-duplex serial line between boards and the clients attached to it."""

from abc import ABC, abstractmethod
import asyncio
from collections import deque
import random
from typing import Protocol

_BITS_PER_BYTE = 10
# A board forgets half a request after this much quiet.
_REQUEST_GAP = 0.05


class Client(Protocol):
    """Our end of a port, as a line sees it."""

    @property
    def baudrate(self) -> int | None:
        """The speed that the port is set to, or None if a gateway sees to that."""

    def deliver(self, data: bytes) -> None:
        """Hand bytes to whoever has the port open."""


class Line(ABC):
    """Carries bytes with their transmit time; a subclass speaks the boards' protocol."""

    def __init__(
        self,
        *,
        baudrate: int = 115200,
        reply_delay: float = 0.01,
        echo: bool = False,
        chunk_size: int | None = None,
        swapped: bool = False,
    ) -> None:
        self.baudrate = baudrate
        self.reply_delay = reply_delay
        self.echo = echo
        self.chunk_size = chunk_size
        self.swapped = swapped
        self.received = bytearray()
        self._clients: list[Client] = []
        self._random = random.Random(0)
        self._pending = bytearray()
        self._heard_at = self._busy_until = float("-inf")
        self._queue: deque[tuple[float, bytes, Client | None]] = deque()
        self._timer: asyncio.TimerHandle | None = None

    @abstractmethod
    def _take_requests(self, pending: bytearray, client: Client) -> None:
        """Answer the whole requests in `pending`, and remove them and any junk from it."""

    def attach(self, client: Client) -> None:
        """Let a client hear the line."""
        self._clients.append(client)

    def detach(self, client: Client) -> None:
        """Take a client off. With nobody listening the line keeps no timer."""
        self._clients.remove(client)
        if not self._clients:
            self._queue.clear()
            if self._timer:
                self._timer.cancel()
                self._timer = None

    def feed(self, client: Client, data: bytes) -> None:
        """Take bytes that a client sent."""
        self.received += data
        if self.echo:
            client.deliver(data)
        if self._understands(client):
            now = asyncio.get_running_loop().time()
            if now - self._heard_at > _REQUEST_GAP:
                self._pending.clear()
            self._heard_at = now
            self._pending += data
            self._take_requests(self._pending, client)

    def inject(self, data: bytes) -> None:
        """Hand raw bytes to every client at once."""
        for client in list(self._clients):
            client.deliver(data)

    def noise(self, size: int) -> None:
        """Hand random bytes to every client at once."""
        self.inject(self._random.randbytes(size))

    def _understands(self, client: Client) -> bool:
        return not self.swapped and client.baudrate in (None, self.baudrate)

    def _wire_time(self, size: int) -> float:
        return size * _BITS_PER_BYTE / self.baudrate

    def _transmit(self, data: bytes, delay: float = 0.0, to: Client | None = None) -> None:
        """Put bytes on the wire after `delay`, behind whatever is on it already."""
        if not (data and self._clients):
            return
        loop = asyncio.get_running_loop()
        due = max(loop.time() + delay, self._busy_until)
        size = self.chunk_size or len(data)
        for start in range(0, len(data), size):
            chunk = data[start : start + size]
            due += self._wire_time(len(chunk))
            self._queue.append((due, chunk, to))
        self._busy_until = due
        if self._timer is None:
            self._timer = loop.call_at(self._queue[0][0], self._arrive)

    def _arrive(self) -> None:
        _, chunk, to = self._queue.popleft()
        loop = asyncio.get_running_loop()
        self._timer = loop.call_at(self._queue[0][0], self._arrive) if self._queue else None
        for client in list(self._clients):
            if to in (None, client):
                clear = self._understands(client)
                client.deliver(chunk if clear else self._random.randbytes(len(chunk)))
