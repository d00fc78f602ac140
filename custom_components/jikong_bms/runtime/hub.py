"""What runs for one config entry: its link, the packs on it, and their bank."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from weakref import WeakKeyDictionary

from bleak.backends.device import BLEDevice
from homeassistant.components import bluetooth
from homeassistant.components.modbus.connection import async_get_unit
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    CONF_ADDRESS,
    CONF_HOST,
    CONF_PORT,
    CONF_PROTOCOL,
    EVENT_HOMEASSISTANT_STOP,
)
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.event import async_track_time_interval
from modbus_connection import ModbusTcpParams

from ..const import CONF_ADDRESSES, CONF_BAUD, CONF_LINK, CONF_MEMBERS, LOGGER, LinkType
from ..jk.board import Board
from ..jk.links.base import Link
from ..jk.links.ble import BleLink
from ..jk.links.bus import BusLink
from ..jk.links.modbus import ModbusLink
from ..jk.links.rtu import RtuWire
from ..jk.links.scan import Protocol
from ..jk.links.tcp import TcpWire
from ..jk.links.uart import UartLink
from ..jk.protocol.fields import Kind
from .bank import BankCoordinator
from .issues import async_delete_issues
from .pack import PACKS, PackCoordinator
from .roster import Pack, are_twins, packs_elsewhere, packs_of, recognise, stored
from .store import PackStore
from .texts import bank_name

type JkConfigEntry = ConfigEntry[Hub]
type Device = PackCoordinator | BankCoordinator

_SAVE_PERIOD = timedelta(seconds=55)


def added_elsewhere(hass: HomeAssistant, entry: ConfigEntry | None, board: Board) -> Pack | None:
    """Return the pack of another entry that a board is, going by its serial number."""
    if serial_number := board.serial_number:
        for _, pack in packs_elsewhere(hass, entry):
            running = hass.data.get(PACKS, {}).get(pack.id)
            known = running.board if running and running.last_update_success else None
            if pack.serial_number == serial_number and not are_twins(
                board.identity, known.identity if known else None
            ):
                return pack
    return None


class Hub:
    """Hands each board's news to its pack, and takes in the packs that join."""

    def __init__(self, hass: HomeAssistant, entry: JkConfigEntry) -> None:
        self._hass, self._entry = hass, entry
        self.store = PackStore(hass, entry)
        self.packs: dict[str, PackCoordinator] = {}
        self.bank: BankCoordinator | None = None
        self.link: Link | None = None
        self.device_listeners: list[Callable[[Device], None]] = []
        self._bound: dict[int, PackCoordinator] = {}
        self._elsewhere: WeakKeyDictionary[Board, str] = WeakKeyDictionary()
        self._task: asyncio.Task[None] | None = None

    @property
    def devices(self) -> list[Device]:
        """The packs, and the bank if there is one."""
        return [*self.packs.values(), *filter(None, [self.bank])]

    @property
    def boards(self) -> list[Board | None]:
        """Each pack's board; None for a pack that is away."""
        return [pack.board if pack.last_update_success else None for pack in self.packs.values()]

    async def async_setup(self) -> None:
        """Create the known devices, unavailable until they are heard."""
        hass, entry = self._hass, self._entry
        await self.store.async_open()
        if entry.data[CONF_LINK] == LinkType.BANK:
            self.bank = BankCoordinator(hass, entry, self.store, entry.title)
            self.bank.async_set_members(entry.data[CONF_MEMBERS])
            return
        packs = packs_of(entry)
        packs = [pack.with_id(entry, {other.id for other in packs}) for pack in packs]
        link = self.link = self._make_link(packs)
        link.listener, link.on_failure = self._on_news, self._on_failure
        for pack in packs:
            self._add(pack, link)
        self._store_roster(packs)

    @callback
    def async_start(self) -> None:
        """Start the link in the background: a pack that is off must delay nothing."""
        hass, entry = self._hass, self._entry
        if self.link:
            self._task = entry.async_create_background_task(hass, self.link.run(), "link")
        entry.async_on_unload(
            async_track_time_interval(hass, self._async_save, _SAVE_PERIOD, cancel_on_shutdown=True)
        )
        entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self.async_stop))

    async def async_stop(self, event: Event | None = None) -> None:
        """Hang up, and put the totals on disk."""
        for device in reversed(self.devices):  # the bank first, or it would miss its packs
            await device.async_shutdown()
        if self.link:
            self.link.listener = lambda board, kind: None
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])
        await self.store.async_write()

    async def _async_save(self, _: datetime) -> None:
        await self.store.async_write()
        for device in self.devices:
            device.async_publish_in_turn()

    def _make_link(self, packs: list[Pack]) -> Link:
        hass, entry, data = self._hass, self._entry, self._entry.data
        if data[CONF_LINK] == LinkType.BLUETOOTH:
            return BleLink(self._find_device)
        known = [pack.address for pack in packs if pack.address is not None]
        by_hand = data.get(CONF_ADDRESSES, [])
        addresses = dict.fromkeys((*known, *by_hand))
        if data[CONF_LINK] == LinkType.MODBUS_TCP:
            params = ModbusTcpParams(host=data[CONF_HOST], port=data[CONF_PORT])
            unit = cache(lambda address: async_get_unit(hass, entry, params, address))
            return ModbusLink(TcpWire(unit), addresses, search=not by_hand)
        if data[CONF_PROTOCOL] == Protocol.UART:
            return UartLink(data[CONF_PORT], data[CONF_BAUD])
        wire = RtuWire(data[CONF_PORT], data[CONF_BAUD])
        if data[CONF_PROTOCOL] == Protocol.BUS:
            return BusLink(wire)
        return ModbusLink(wire, addresses, search=not by_hand)

    def _find_device(self) -> BLEDevice | None:
        address = self._entry.data[CONF_ADDRESS]
        # A connected board does not advertise, so this is the last signal strength there will be.
        if info := bluetooth.async_last_service_info(self._hass, address):
            for pack in self.packs.values():
                pack.rssi = info.rssi
        return bluetooth.async_ble_device_from_address(self._hass, address)

    def _add(self, pack: Pack, link: Link) -> PackCoordinator:
        coordinator = PackCoordinator(self._hass, self._entry, self.store, pack, link)
        self.packs[pack.id] = coordinator
        if pack.mac:
            dr.async_get(self._hass).async_update_device(
                coordinator.device_id, new_connections={(dr.CONNECTION_BLUETOOTH, pack.mac)}
            )
        self._introduce(coordinator)
        return coordinator

    def _introduce(self, device: Device) -> None:
        for listener in self.device_listeners:
            listener(device)

    def _store_roster(self, packs: list[Pack]) -> None:
        hass, entry = self._hass, self._entry
        hass.config_entries.async_update_entry(entry, data={**entry.data, **stored(packs)})
        if self.bank is None and len(packs) > 1:
            self.bank = BankCoordinator(hass, entry, self.store, bank_name(hass))
            self._introduce(self.bank)
        if self.bank:
            self.bank.async_set_members({pack.id: pack.name for pack in packs})

    @callback
    def _on_failure(self, cause: str) -> None:
        for pack in self.packs.values():
            pack.memory.meter.interrupt()
            if isinstance(self.link, BleLink):
                pack.adviser.async_connection_failed(pack.display_name, cause)

    @callback
    def _on_news(self, board: Board, kind: Kind) -> None:
        pack = self._bound.get(board.address)
        # Device info may be the first word on who a pack is that was only overheard before.
        if pack is None or pack.board is not board or kind is Kind.DEVICE_INFO:
            pack = self._bind(board) if board.confirmed else None
        if pack:
            pack.async_take(board, kind)

    def _bind(self, board: Board) -> PackCoordinator | None:
        """Find out which pack a board is, be it a new one; None if another entry has it."""
        assert self.link is not None
        packs = packs_of(self._entry)
        if self.link.single:
            pack: Pack | None = packs[0]
        else:
            present = {key for key, known in self.packs.items() if self.link.answers(known.board)}
            pack = recognise(board, packs, present)
        if pack is None and (pack := self._welcome(board, packs)) is None:
            return None
        updated = replace(
            pack, address=board.address, serial_number=board.serial_number or pack.serial_number
        )
        others = [
            replace(other, address=None) if other.address == board.address else other
            for other in packs
        ]
        roster = list(({other.id: other for other in others} | {pack.id: updated}).values())
        coordinator = self.packs.get(pack.id) or self._add(updated, self.link)
        if roster != packs:
            self._store_roster(roster)
        if coordinator.board is not board:
            self._unbind(board.address)
            if coordinator.board:
                del self._bound[coordinator.board.address]
            self._bound[board.address] = coordinator
            coordinator.async_bind(board)
        return coordinator

    def _unbind(self, address: int) -> None:
        if displaced := self._bound.pop(address, None):
            displaced.async_bind(None)

    def _welcome(self, board: Board, packs: list[Pack]) -> Pack | None:
        hass, entry = self._hass, self._entry
        ids = {pack.id for pack in packs} | {pack.id for _, pack in packs_elsewhere(hass, entry)}
        # Decided once: a new name, heard first on one link, would make the pack look like a twin.
        if self._elsewhere.get(board) in ids:
            return None
        if elsewhere := added_elsewhere(hass, entry, board):
            self._unbind(board.address)
            self._elsewhere[board] = elsewhere.id
            LOGGER.info("Address %d is %r, which another entry has", board.address, elsewhere.name)
            return None
        return Pack.of(board, ids, {pack.name for pack in packs}).with_id(entry, ids)

    async def async_remove_device(self, device_id: str) -> bool:
        """Let go of a device that has left, and say whether it may be deleted."""
        device = next((known for known in self.devices if known.device_id == device_id), None)
        if device is None:
            return True
        # An entry's last pack, and its bank, go with the entry.
        if (
            not isinstance(device, PackCoordinator)
            or device.last_update_success
            or len(self.packs) == 1
        ):
            return False
        packs = packs_of(self._entry)
        for pack in packs:
            if pack.id == device.key and pack.address is not None:
                self._bound.pop(pack.address, None)
                device.link.forget(pack.address)
        del self.packs[device.key]
        self._store_roster([pack for pack in packs if pack.id != device.key])
        await device.async_shutdown()
        self.store.forget(device.key)
        async_delete_issues(self._hass, device_id)
        return True
