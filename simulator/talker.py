"""A line whose boards talk without being asked."""

from abc import abstractmethod
import asyncio
from typing import Any

from .board import Board
from .line import Client, Line
from .slave import Slave


class Talker(Line):
    """Runs its boards' cycle for as long as anybody is attached."""

    def __init__(self, *boards: Board, reversed_current: bool = False, **options: Any) -> None:
        super().__init__(**options)
        self.slaves = [Slave(board) for board in boards]
        self.reversed_current = reversed_current
        self._next: asyncio.TimerHandle | None = None

    @abstractmethod
    def _talk(self) -> float:
        """Send what is due, and return the seconds until there is more."""

    def attach(self, client: Client) -> None:
        """Let a client hear the line."""
        super().attach(client)
        if self._next is None:
            self._again()

    def detach(self, client: Client) -> None:
        """Take a client off."""
        super().detach(client)
        if self._next and not self._clients:
            self._next.cancel()
            self._next = None
            self._busy_until = float("-inf")  # the rest of the cycle was dropped

    def _again(self) -> None:
        self._next = asyncio.get_running_loop().call_later(self._talk(), self._again)
