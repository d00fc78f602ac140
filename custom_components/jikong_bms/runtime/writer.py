"""What all writes to one pack share, whichever link carries them."""

import asyncio
from collections.abc import Callable
from typing import TYPE_CHECKING

from homeassistant.core import Context

from ..jk.board import Board
from ..jk.budget import WriteBudget
from ..jk.control import Controller
from ..jk.links.base import Link

if TYPE_CHECKING:
    from .pack import PackCoordinator


class Writer:
    """Makes a pack's controllers, and writes in somebody's name."""

    def __init__(self, pack: PackCoordinator) -> None:
        self._pack = pack
        self._budget = WriteBudget()
        self.planning = asyncio.Lock()
        """Held while a plan is made and carried out, so that two do not interleave."""

    def controller(self, link: Link, board: Board, permit: Callable[[], None]) -> Controller:
        """Return the controller for one of the pack's boards."""
        return Controller(link, board, self._budget, permit)

    async def async_set(self, key: str, value: object, context: Context | None) -> None:
        """Change a setting in somebody's name."""
        with self._pack.activity.writing(key, context):
            await self._pack.controller_for(key).set(key, value)
