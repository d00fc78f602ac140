"""The coordinator of one pack: freshness, what is shown when, and who may write."""

import asyncio
from collections.abc import Callable, Hashable
from operator import attrgetter
import time
from typing import override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalTypeFormat

from ..const import CONF_PASSCODES, DOMAIN, LOGGER
from ..jk import passcode
from ..jk.board import Board
from ..jk.control import Controller
from ..jk.errors import JkError, LinkError, RefusedError
from ..jk.insight import Report
from ..jk.links.base import Link
from ..jk.links.ble import BleLink
from ..jk.model import Layout, Status, Values
from ..jk.pacing import paced
from ..jk.protocol.fields import Kind
from ..jk.settings import Setting, setting_for
from .activity import Activity
from .coordinator import JkCoordinator
from .issues import Adviser
from .roster import Pack
from .store import PackStore
from .texts import reason
from .writer import Writer

PACKS: HassKey[dict[str, PackCoordinator]] = HassKey(f"{DOMAIN}_packs")
"""Every running pack, by id."""
SIGNAL_PACK: SignalTypeFormat[str] = SignalTypeFormat(f"{DOMAIN}_pack_{{}}")
"""Sent with a pack's id for each of its statuses, and when it is lost."""

_UNSHOWN_OR_FLOW = ("voltage", "current", "power_magnitude", "runtime", "clock")
_SLOW_FIELDS = attrgetter(*(key for key in Status._fields if key not in _UNSHOWN_OR_FLOW))
_SLOW_PERIOD = 60
_START_DRIFT = 600
_COARSE_START_DRIFT = 16000  # old firmware counts its run time in steps of 256 minutes


class PackCoordinator(JkCoordinator[Status]):
    """One pack, on whichever link. `data` is its status less the noise."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, store: PackStore, pack: Pack, link: Link
    ) -> None:
        super().__init__(hass, entry, store, pack.id, pack.name, Status())
        self.link = link
        self.board: Board | None = None
        self.report = Report()
        self.values: Values = {}
        """The settings as shown."""
        self.writable: frozenset[str] = frozenset()
        """The settings and commands that get a control."""
        self.rssi: int | None = None
        self.activity = Activity(hass, self.device_id, self.memory)
        self.adviser = Adviser(hass, self.device_id, self.key)
        self.writer = Writer(self)
        self.alarm_listeners: list[Callable[[str, bool], None]] = []
        self._passcodes: list[str] = entry.options.get(CONF_PASSCODES, [])
        self._unlocked = False
        self.locked_out = False
        """Whether the board's passcode is none of those that were entered."""
        self._controller: Controller | None = None
        self._settings: dict[str, Setting] = {}
        self._signal = SIGNAL_PACK.format(self.key)
        self._urgent: Hashable = None
        self._basis: object = None
        self._slow: object = None
        self._slow_due = self._report_due = 0.0
        self._direction = 0
        self._lost = False
        self._watchdog: asyncio.TimerHandle | None = hass.loop.call_later(
            link.stale_after, self._watch
        )
        hass.data.setdefault(PACKS, {})[self.key] = self

    @property
    @override
    def settled(self) -> bool:
        """Whether both readings and settings have come."""
        return self.data.voltage is not None and bool(self.board and self.board.settings)

    @property
    def latest(self) -> Status:
        """The last status, noise and all."""
        return (self.board and self.board.status) or self.data

    @property
    def is_pb(self) -> bool:
        """Whether this is a PB board; only those are on a bus, where they give no model."""
        identity = self.board.identity if self.board else None
        return identity is None or "PB" in (identity.model or "")

    @property
    def controller(self) -> Controller:
        """The way to the board, while it is there."""
        if self._controller is None or not self.last_update_success:
            released = isinstance(self.link, BleLink) and self.link.released
            raise LinkError("released" if released else "offline")
        return self._controller

    def setting(self, key: str) -> Setting:
        """Return what a setting may be on this board."""
        if key not in self._settings:
            layout, identity = (
                (self.board.layout, self.board.identity) if self.board else (None, None)
            )
            self._settings[key] = setting_for(key, layout, identity)
        return self._settings[key]

    def controller_for(self, *keys: str) -> Controller:
        """Return the way to the board for these settings or commands."""
        return self.controller

    async def async_release(self, minutes: float) -> None:
        """Leave the board to the phone app for a while."""
        if not isinstance(self.link, BleLink):
            raise RefusedError("not_bluetooth")
        await self.link.release(minutes * 60)

    def _permit(self, board: Board) -> None:
        if board is not self.board or not self.last_update_success:
            raise LinkError("offline")
        if self.link.listening:
            raise RefusedError("listening_only")
        if not self._passcodes:
            raise RefusedError("no_passcode")
        if not self._unlocked:
            raise RefusedError("passcode_changed")
        if not board.consistent:
            raise RefusedError("layout_unsure")

    @callback
    def async_bind(self, board: Board | None) -> None:
        """Follow this board from now on."""
        self.board, self._controller = board, None
        self.memory.meter.interrupt()
        if board is None:
            self._lose()
            return
        self._controller = self.writer.controller(self.link, board, lambda: self._permit(board))
        self._on_identity(board)
        # The frame that confirms a board need not be a status, but one has gone before.
        if self.hass.loop.time() - board.heard < self.link.stale_after:
            self._on_status(board)

    @callback
    def async_take(self, board: Board, kind: Kind) -> None:
        """Take in the board's news."""
        if kind is Kind.STATUS:
            self._on_status(board)
            return
        if kind is Kind.DEVICE_INFO:
            self._on_identity(board)
        self._report_due = 0
        self.async_publish()

    def _on_identity(self, board: Board) -> None:
        self._settings.clear()
        self._unlocked = False
        if (identity := board.identity) is None:
            return
        dr.async_get(self.hass).async_update_device(
            self.device_id,
            model=identity.model,
            hw_version=identity.hardware,
            sw_version=identity.firmware,
            serial_number=identity.serial_number,
        )
        self._unlocked = any(
            passcode.matches(known, identity.passcode) for known in self._passcodes
        )
        self.locked_out = bool(self._passcodes and identity.passcode) and not self._unlocked
        if self.locked_out:
            self.config_entry.async_start_reauth(self.hass)

    def _on_status(self, board: Board) -> None:
        status = board.status
        assert status is not None
        if board.countable:
            if (power := status.power) is not None:
                self.memory.meter.add(board.heard, power, self.link.max_gap)
            self.memory.insight.add(status, board.values, board.heard, time.time())
        urgent = (
            status.alarms,
            status.charge_mosfet,
            status.discharge_mosfet,
            status.emergency,
            status.voltage is None,
        )
        if not self.last_update_success:
            self._find(board)
        elif urgent != self._urgent:
            self.async_publish()
        else:
            self.async_publish_in_turn()
        self._urgent = urgent
        async_dispatcher_send(self.hass, self._signal, self.key)

    def _find(self, board: Board) -> None:
        if self._lost:
            LOGGER.info("%r is back", self.display_name)
        self._lost = False
        self.last_update_success = True
        self._slow_due = 0
        self._settings.clear()
        self.async_publish()
        self._watch()

    @callback
    def _watch(self) -> None:
        """Lose the pack when its last status is too old; else look again when it will be."""
        if self._watchdog:
            self._watchdog.cancel()
            self._watchdog = None
        deadline = self.board.heard + self.link.stale_after if self.board else 0
        if deadline - self.hass.loop.time() > 0.01 and self.last_update_success:
            self._watchdog = self.hass.loop.call_at(deadline, self._watch)
        else:
            self._lose()

    def _lose(self) -> None:
        if not self._lost:
            cause = JkError(self.link.counters.down or "no_answer")
            LOGGER.info("%r is unavailable: %s", self.display_name, reason(self.hass, cause))
        self._lost = True
        self.last_update_success = self._only_flow = False
        self.async_update_listeners()
        async_dispatcher_send(self.hass, self._signal, self.key)

    @override
    def _collect(self) -> Hashable:
        board, controller = self.board, self._controller
        if not (self.last_update_success and board and board.status and controller):
            return self._shape
        status, now = board.status, self.hass.loop.time()
        if now >= self._slow_due or self.data.voltage is None:
            self.data, self._slow = status, None
            # Publishing comes in steps of the interval, and the last one must be within the minute.
            self._slow_due = now + max(_SLOW_PERIOD // self._interval - 0.5, 0) * self._interval
            self._report_due = 0
            self._note_start(board, status)
        else:
            self.data = paced(self.data, status)

        basis = board, board.identity, board.settings, board.layout, status.emergency
        if basis != self._basis:
            self.values = controller.values
            self.activity.async_compare(self.values)
            controlled = self._passcodes and board.identity and board.identity.passcode
            self.writable = controller.writable | controller.commands if controlled else frozenset()
        self._report(status, now)
        slow = _SLOW_FIELDS(self.data), self.report, self.memory.saved
        self._only_flow = (basis, slow) == (self._basis, self._slow)
        self._basis, self._slow = basis, slow
        return (
            status.cell_numbers,
            bool(status.wire_resistances),
            tuple([value is None for value in status]),
            board.layout,
            board.identity is None,
            len(self.values),
            self.writable,
        )

    def _report(self, status: Status, now: float) -> None:
        # The time left must turn round with the current, though not with its noise around zero.
        current = status.current or 0
        direction = 1 if current > 1 else -1 if current < -1 else 0
        if now < self._report_due and direction in (0, self._direction):
            return
        self._direction = direction or self._direction
        self.report = self.memory.insight.report(status, self.values, time.time())
        # An estimate needs some seconds of current, and should not then wait for the minute.
        waiting = direction and (self.report.time_to_full, self.report.time_to_empty) == (
            None,
            None,
        )
        self._report_due = now + (10 if waiting else _SLOW_PERIOD)
        if self.settled:
            self.adviser.async_update(
                self.display_name, status, self.values, self.report, self.writable
            )

    def _note_start(self, board: Board, status: Status) -> None:
        """Turn run time into a start time that moves only when it is really off."""
        if status.runtime is None:
            return
        started = round(time.time() - status.runtime)
        coarse = board.layout is Layout.UART and board.identity and board.identity.version[0] < 10
        known = self.memory.started
        if known is None or abs(started - known) > (
            _COARSE_START_DRIFT if coarse else _START_DRIFT
        ):
            self.memory.started = started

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
    async def async_shutdown(self) -> None:
        """Stop, and tell the banks."""
        if self._watchdog:
            self._watchdog.cancel()
        self.last_update_success = False
        self.board = None
        if self.hass.data[PACKS].get(self.key) is self:
            del self.hass.data[PACKS][self.key]
            async_dispatcher_send(self.hass, self._signal, self.key)
        await super().async_shutdown()
