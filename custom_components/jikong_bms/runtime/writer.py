"""What all writes to one pack share, whichever link carries them."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any

from homeassistant.core import Context, callback

from ..jk.board import Board
from ..jk.budget import WriteBudget
from ..jk.calibration import CALIBRATIONS
from ..jk.contradiction import Contradiction
from ..jk.control import Controller
from ..jk.errors import JkError
from ..jk.ledger import Ledger
from ..jk.links.base import Link
from ..jk.plans import Change
from ..jk.protocol.fields import Kind

if TYPE_CHECKING:
    from .pack import PackCoordinator


class Writer:
    """Makes a pack's controllers, and writes in somebody's name."""

    def __init__(self, pack: PackCoordinator) -> None:
        self._pack = pack
        self._budget = WriteBudget()
        self._contradiction = Contradiction()
        self.ledger = Ledger(pack.memory.writes, self._async_lock_changed)
        self.planning = asyncio.Lock()
        """Held while a plan is made and carried out, so that two do not interleave."""
        self._async_show_lock()

    def controller(self, link: Link, board: Board, permit: Callable[[], None]) -> Controller:
        """Return the controller for one of the pack's boards."""
        return Controller(link, board, self._budget, permit, self.ledger)

    @property
    def locked(self) -> bool:
        """Whether a write has changed a second setting, and the owner has yet to confirm that."""
        return bool(self.ledger.strays)

    async def async_set(self, key: str, value: object, context: Context | None) -> None:
        """Change a setting in somebody's name."""
        with self._pack.activity.writing(key, context):
            await self._pack.controller_for(key).set(key, value)

    async def async_calibrate(
        self, key: str, measured: float, context: Context | None, *, typed: bool = True
    ) -> None:
        """Correct a reading in somebody's name."""
        pack, reading = self._pack, CALIBRATIONS[key].reading
        with pack.activity.writing(reading, context):
            before, after = await pack.controller_for(key).calibrate(key, measured, typed=typed)
            if before != after:
                pack.activity.async_announce(reading, before, after)
        pack.async_publish()

    @asynccontextmanager
    async def undoable(
        self, backup: dict[str, Any], changes: Sequence[Change]
    ) -> AsyncIterator[list[str]]:
        """Save an automatic backup, and yield the list of what an undo is to put back."""
        memory = self._pack.memory
        # Should Home Assistant stop half-way, all that was planned is undone.
        planned = [change.key for change in changes]
        await self._pack.store.async_add_backup(memory, backup | {"written": planned})
        written: list[str] = []
        try:
            yield written
        finally:
            written += [stray.key for key, stray in self.ledger.strays if key in written]
            memory.backups = [backup | {"written": written}, *memory.backups[1:]]

    @callback
    def async_watch(self) -> None:
        """Read the settings if the last status of the link in use contradicts them."""
        pack = self._pack
        controller = pack.source.controller
        if controller is None or controller.listening:
            return
        if self._contradiction.calls_for_a_read(controller, pack.hass.loop.time()):
            pack.config_entry.async_create_background_task(
                pack.hass, _async_read_settings(controller), "read contradicted settings"
            )

    @callback
    def _async_lock_changed(self) -> None:
        pack = self._pack
        self._async_show_lock()
        pack.config_entry.async_create_task(pack.hass, pack.store.async_write())

    @callback
    def _async_show_lock(self) -> None:
        self._pack.adviser.async_show_strays(self._pack.display_name, self.ledger.strays)


async def _async_read_settings(controller: Controller) -> None:
    with suppress(JkError):  # a link that comes back reads them anyway
        await controller.refresh([Kind.SETTINGS])
