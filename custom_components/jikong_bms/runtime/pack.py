"""The coordinator of one pack: it hands what the pack's links hear over to the entities."""

from collections.abc import Callable, Hashable
import time
from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalTypeFormat

from ..const import DOMAIN, LOGGER
from ..jk.board import Board
from ..jk.control import Controller
from ..jk.errors import JkError, LinkError, RefusedError
from ..jk.insight import Report
from ..jk.kinship import runtime_grain
from ..jk.links.base import Link
from ..jk.model import Status, Values
from ..jk.outlook import Outlook, start_time
from ..jk.pacing import Pacer
from ..jk.pack import Pack
from ..jk.settings import Setting, setting_for
from ..jk.source import Source
from .activity import Activity
from .coordinator import JkCoordinator
from .issues import Adviser
from .roster import Row
from .store import PackStore
from .texts import reason
from .writer import Writer

PACKS: HassKey[dict[str, PackCoordinator]] = HassKey(f"{DOMAIN}_packs")
"""Every running pack, by id."""
SIGNAL_PACK: SignalTypeFormat[str] = SignalTypeFormat(f"{DOMAIN}_pack_{{}}")
"""Sent with a pack's id for each of its statuses, and when it is lost."""


def online(hass: HomeAssistant, key: str) -> PackCoordinator | None:
    """Return a pack, if its readings are fresh."""
    pack = hass.data.get(PACKS, {}).get(key)
    return pack if pack and pack.last_update_success else None


def _urgent(status: Status) -> Hashable:
    """Return what is shown at once when it changes."""
    switches = status.charge_mosfet, status.discharge_mosfet, status.emergency
    return status.alarms, switches, status.voltage is None


class PackCoordinator(JkCoordinator[Status]):
    """One pack, on any number of links. `data` is its status less the noise."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, store: PackStore, row: Row, pack: Pack
    ) -> None:
        super().__init__(hass, entry, store, row.id, row.name, Status())
        self.battery = pack
        self.source = pack.sources[entry.entry_id]
        """The source in use, or the last that was."""
        self.values: Values = {}
        self.writable: frozenset[str] = frozenset()
        """The settings and commands that get a control."""
        self.activity = Activity(hass, self.device_id, self.memory)
        self.adviser = Adviser(hass, self.device_id, self.key)
        self.writer = Writer(self)
        self.alarm_listeners: list[Callable[[str, bool], None]] = []
        self._pacer = Pacer(self._interval)
        self._outlook = Outlook(self.memory.insight)
        self._settings: dict[str, Setting] = {}
        self._missed = False
        hass.data.setdefault(PACKS, {})[self.key] = self
        pack.mark = self.memory.recall_mark(time.time() - hass.loop.time())
        pack.start(self, self.writer.controller, self.memory.links)

    @property
    def link(self) -> Link:
        """The link in use."""
        return self.source.link

    @property
    def board(self) -> Board | None:
        """The board on the link in use."""
        return self.source.board

    @property
    def latest(self) -> Status:
        """The last status, noise and all."""
        return self.source.seen.status or self.data

    @property
    def report(self) -> Report:
        """What has been worked out from its readings."""
        return self._outlook.report

    @property
    @override
    def settled(self) -> bool:
        """Whether both readings and settings have come, and each of its links is set up."""
        heard = self.data.voltage is not None and bool(self.board and self.board.settings)
        return heard and self.battery.complete

    @property
    def is_pb(self) -> bool:
        """Whether this is a PB board; only those are on a bus, where they give no model."""
        identity = self.battery.identity
        return identity is None or "PB" in (identity.model or "")

    @property
    def controller(self) -> Controller:
        """The way to the board through its ablest link."""
        return self._controller(self.battery.route())

    def controller_for(self, *keys: str) -> Controller:
        """Return the way to the board for these settings or commands: a wire, if it can."""
        return self._controller(self.battery.route(self.writable.intersection(keys)))

    def _controller(self, source: Source | None) -> Controller:
        if source is None or source.controller is None or not self.last_update_success:
            raise LinkError("released" if self.link.released else "offline")
        return source.controller

    def setting(self, key: str) -> Setting:
        """Return what a setting may be on this board."""
        if key not in self._settings:
            controller = self.battery.ablest and self.battery.ablest.controller
            found = controller.setting(key) if controller else setting_for(key, None, None)
            self._settings[key] = found
        return self._settings[key]

    async def async_release(self, minutes: float) -> None:
        """Leave the board to the phone app for a while."""
        if (radio := self.battery.radio) is None:
            raise RefusedError("not_bluetooth")
        await radio.link.release(minutes * 60)

    @callback
    def on_status(self, source: Source, *, switched: bool) -> None:
        """Count a status, and show it at once or in its turn."""
        self.source, memory = source, self.memory
        status, heard = self.latest, source.seen.heard
        if switched:
            if self._missed:
                LOGGER.info("%r is back", self.display_name)
            self.last_update_success, self._missed = True, False
            memory.insight.interrupt()
            self._settings.clear()
            self._outlook.expire()
            self.values = self.battery.values
        if source.board and source.board.countable:
            if (power := status.power) is not None:
                memory.meter.add(heard, power, source.link.max_gap)
            if memory.insight.add(status, self.values, heard, time.time()):
                self._outlook.expire()
        if switched or _urgent(status) != _urgent(self.data):
            self._pacer.reset()
            self.async_publish()
        else:
            self.async_publish_in_turn()
        self.writer.async_watch()
        async_dispatcher_send(self.hass, SIGNAL_PACK.format(self.key), self.key)

    @callback
    def on_news(self) -> None:
        """Show changed settings, another identity, or a link that has come or gone."""
        if identity := self.battery.identity:
            fields: dict[str, Any] = {
                "model": identity.model,
                "hw_version": identity.hardware,
                "sw_version": identity.firmware,
                "serial_number": identity.serial_number,
            }
            known = {key: value for key, value in fields.items() if value}
            dr.async_get(self.hass).async_update_device(self.device_id, **known)
        self._settings.clear()
        self._outlook.expire()
        self.async_publish()

    @callback
    def on_lost(self) -> None:
        """Make the entities unavailable."""
        cause = reason(self.hass, JkError(self.link.counters.down or "no_answer"))
        LOGGER.info("%r is unavailable: %s", self.display_name, cause)
        self.last_update_success, self._missed = False, True
        self.async_update_listeners()
        async_dispatcher_send(self.hass, SIGNAL_PACK.format(self.key), self.key)

    @override
    def _collect(self) -> Hashable:
        if not (self.last_update_success and (board := self.board)):
            return self._shape
        status, now, wall = self.latest, self.hass.loop.time(), time.time()
        self.data = self._pacer.show(status, now)
        self.values, self.writable = self.battery.values, self.battery.writable
        self.activity.async_compare(self.values)
        if self._outlook.renew(status, self.values, now, wall):
            self._note_counters(board, wall - now)
            if self.settled:
                self._advise()
        return (
            status.cell_numbers,
            bool(status.wire_resistances),
            tuple([value is None for value in status]),
            board.layout,
            self.battery.identity is None,
            tuple(self.battery.sources),
            self.battery.all_running,
            self.settled,
            len(self.values),
            self.writable,
        )

    def _note_counters(self, board: Board, offset: float) -> None:
        memory, seen = self.memory, self.source.seen
        if (runtime := self.latest.runtime) is not None:
            wall = seen.heard + offset
            memory.started = start_time(memory.started, runtime, runtime_grain(board), wall)
        if self.battery.mark:
            memory.note_mark(self.battery.mark, offset)

    def _advise(self) -> None:
        board = self.battery.ablest.board if self.battery.ablest else self.board
        self.adviser.async_update(
            self.display_name, self.latest, self.values, self.report, self.writable, board
        )

    @callback
    @override
    def async_publish(self) -> None:
        """Show what is known now, and announce the alarms that have come or gone."""
        super().async_publish()
        if not self.last_update_success:
            return
        # Compared with what was stored, so that a restart neither repeats nor swallows one.
        alarms, known = self.data.alarms, self.memory.alarms
        before, self.memory.alarms = alarms if known is None else known, alarms
        for alarm in (*before, *alarms):
            if (alarm in before) != (alarm in alarms):
                for listener in self.alarm_listeners:
                    listener(alarm, alarm in alarms)

    @override
    async def _async_update_data(self) -> Status:
        """Serve `update_entity` with the noise too."""
        self._pacer.reset()
        return await super()._async_update_data()

    @override
    async def async_shutdown(self) -> None:
        """Stop, and tell the banks."""
        self.last_update_success = False
        if self.hass.data[PACKS].get(self.key) is self:
            self.battery.stop()
            del self.hass.data[PACKS][self.key]
            async_dispatcher_send(self.hass, SIGNAL_PACK.format(self.key), self.key)
        await super().async_shutdown()
