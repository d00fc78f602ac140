"""A Bluetooth proxy that puts simulated radios into Home Assistant's real stack."""

import asyncio
from collections.abc import Iterable
from functools import partial
from typing import Any, Self, cast

from bleak.args import SizedBuffer
from bleak.assigned_numbers import CharacteristicPropertyName
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient, NotifyCallback
from bleak.backends.descriptor import BleakGATTDescriptor
from bleak.backends.device import BLEDevice
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_str
from bleak_retry_connector.bluez import Allocations
from habluetooth import (
    BaseHaRemoteScanner,
    BluetoothScanningMode,
    HaBluetoothConnector,
    get_manager,
)
from homeassistant.components import bluetooth
from homeassistant.const import EVENT_HOMEASSISTANT_CLOSE
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback

from .board import Board
from .radio import Gatt, Radio

type Characteristic = tuple[int, str, list[CharacteristicPropertyName]]

SERVICE = normalize_uuid_str("ffe0")
_DATA = normalize_uuid_str("ffe1")
_WRITE: list[CharacteristicPropertyName] = ["write-without-response", "write"]
_CHARACTERISTICS: dict[Gatt, list[Characteristic]] = {
    "common": [(0x10, "ffe2", ["write-without-response"]), (0x12, "ffe1", [*_WRITE, "notify"])],
    "telink": [(0x0F, "ffe1", [*_WRITE, "notify"]), (0x12, "ffe2", _WRITE), (0x14, "ffe3", _WRITE)],
    "twice": [(3, "ffe1", _WRITE), (5, "ffe1", ["read", "notify"])],
    "no_ffe1": [(0x10, "ffe4", ["notify"]), (0x13, "ffe9", _WRITE)],
}


def characteristics(radio: Radio) -> list[Characteristic]:
    """Return the handle, short UUID and properties of each in a radio's service."""
    return _CHARACTERISTICS[radio.gatt]


def _services(radio: Radio) -> BleakGATTServiceCollection:
    services = BleakGATTServiceCollection()
    if not radio.stale_services:
        services.add_service(service := BleakGATTService(None, 1, SERVICE))
        for handle, uuid, properties in characteristics(radio):
            services.add_characteristic(
                BleakGATTCharacteristic(
                    None, handle, normalize_uuid_str(uuid), properties, lambda: 20, service
                )
            )
    return services


class Proxy:
    """A connectable remote scanner with a few connection slots, like an ESPHome proxy.

    Needs the `bluetooth` integration set up. It runs from `start()` (or `with`) until `stop()`
    or the end of Home Assistant.
    """

    def __init__(
        self,
        hass: HomeAssistant,
        *,
        slots: int = 3,
        source: str = "02:00:00:00:00:01",
        advertising_period: float = 1.0,
        connect_delay: float = 0.1,
        connect_timeout: float | None = None,
    ) -> None:
        self.radios: dict[str, Radio] = {}
        self.advertising_period = advertising_period
        self.connect_delay = connect_delay
        self.connect_timeout = connect_timeout
        self._hass = hass
        self._slots = slots
        self._clients: list[_Client] = []
        self._undo: list[CALLBACK_TYPE] = []
        self._timer: asyncio.TimerHandle | None = None
        client = cast(type[BaseBleakClient], partial(_Client, proxy=self))
        self.scanner = _Scanner(
            source,
            "simulated-proxy",
            HaBluetoothConnector(client, source, lambda: self.allocations.free > 0),
            True,
            BluetoothScanningMode.ACTIVE,
            BluetoothScanningMode.ACTIVE,
        )
        self.scanner.proxy = self

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> Self:
        """Register with Home Assistant and begin to pass on advertisements."""
        self._undo = [
            self.scanner.async_setup(),
            bluetooth.async_register_scanner(self._hass, self.scanner),
            self._hass.bus.async_listen(EVENT_HOMEASSISTANT_CLOSE, self.stop),
        ]
        self._report_slots()
        self._scan()
        return self

    @callback
    def stop(self, _: Event | None = None) -> None:
        """Go offline, which ends every connection."""
        for client in list(self._clients):
            client.hang_up()
        if self._timer:
            self._timer.cancel()
            self._timer = None
        while self._undo:
            self._undo.pop()()

    def add(self, device: Board | Radio, **options: Any) -> Radio:
        """Bring a radio into range, or a board with a new `Radio(board, **options)`."""
        radio = device if isinstance(device, Radio) else Radio(device, **options)
        self.radios[radio.address] = radio
        if self._undo:
            self._hear(radio)
        return radio

    def remove(self, radio: Radio) -> None:
        """Take a radio out of this proxy's range."""
        del self.radios[radio.address]
        for client in list(self._clients):
            if client.address == radio.address:
                client.hang_up()

    def advertise(
        self,
        address: str,
        local_name: str | None = None,
        *,
        manufacturer_data: dict[int, bytes] | None = None,
        service_uuids: Iterable[str] = (SERVICE,),
        service_data: dict[str, bytes] | None = None,
        rssi: int = -60,
    ) -> None:
        """Pass on one advertisement from any device."""
        self.scanner._async_on_advertisement(
            address,
            rssi,
            local_name,
            list(service_uuids),
            service_data or {},
            manufacturer_data or {},
            None,
            {"address_type": 0},
            bluetooth.MONOTONIC_TIME(),
        )

    @property
    def slots(self) -> int:
        """How many connections the proxy can hold; 0 stands for all taken by others."""
        return self._slots

    @slots.setter
    def slots(self, slots: int) -> None:
        self._slots = slots
        self._report_slots()

    @property
    def allocations(self) -> Allocations:
        """The slots and who holds them."""
        held = [client.address for client in self._clients]
        free = max(0, self._slots - len(held))
        # Home Assistant reads a total of 0 as "not reported".
        return Allocations(self.scanner.source, max(1, self._slots), free, held)

    def _hold(self, client: _Client, holding: bool) -> None:
        if holding:
            self._clients.append(client)
        elif client in self._clients:
            self._clients.remove(client)
        self._report_slots()

    def _report_slots(self) -> None:
        if self._undo:
            get_manager().async_on_allocation_changed(self.allocations)

    def _scan(self) -> None:
        self._timer = self._hass.loop.call_later(self.advertising_period, self._scan)
        for radio in list(self.radios.values()):
            self._hear(radio)

    def _hear(self, radio: Radio) -> None:
        if radio.advertising:
            self.advertise(
                radio.address,
                radio.local_name or None,
                manufacturer_data=radio.manufacturer_data,
                rssi=radio.rssi,
            )


class _Scanner(BaseHaRemoteScanner):
    proxy: Proxy

    def get_allocations(self) -> Allocations:
        return self.proxy.allocations


class _Client(BaseBleakClient):
    """The bleak backend for one connection through a proxy."""

    def __init__(self, device: BLEDevice, *, proxy: Proxy, **kwargs: Any) -> None:
        super().__init__(device, **kwargs)
        self._proxy = proxy
        self._name = device.name or device.address
        self._radio: Radio | None = None

    @property
    def name(self) -> str:
        return self._name

    @property
    def mtu_size(self) -> int:
        return 247

    @property
    def is_connected(self) -> bool:
        return self._radio is not None

    async def connect(self, pair: bool, **kwargs: Any) -> None:
        proxy = self._proxy
        proxy._hold(self, True)
        try:
            # A board that is away, taken or stuck does not refuse: the attempt times out.
            async with asyncio.timeout(proxy.connect_timeout or kwargs.get("timeout", 20.0)):
                await asyncio.sleep(proxy.connect_delay)
                while self in proxy._clients:
                    radio = proxy.radios.get(self.address)
                    if radio and radio.connect(self._dropped):
                        self._radio, self.services = radio, _services(radio)
                        return
                    await asyncio.sleep(proxy.advertising_period)
            raise BleakError("The proxy gave up the connection attempt")
        except BaseException:
            proxy._hold(self, False)
            raise

    def hang_up(self) -> None:
        if self._radio:
            self._radio.drop()
        else:
            self._proxy._hold(self, False)

    def _dropped(self) -> None:
        self._radio = None
        self._proxy._hold(self, False)
        if self._disconnected_callback:
            self._disconnected_callback()

    def _link(self) -> Radio:
        if self._radio is None:
            raise BleakError(f"{self.address} is not connected")
        return self._radio

    async def disconnect(self) -> None:
        self.hang_up()

    async def clear_cache(self) -> bool:
        if radio := self._proxy.radios.get(self.address):
            radio.stale_services = False
        return True

    async def start_notify(
        self, characteristic: BleakGATTCharacteristic, callback: NotifyCallback, **kwargs: Any
    ) -> None:
        radio = self._link()
        if "notify" not in characteristic.properties:
            raise BleakError(f"Handle {characteristic.handle} does not notify")
        if characteristic.uuid == _DATA:
            radio.subscribe(lambda data: callback(bytearray(data)))

    async def stop_notify(self, characteristic: BleakGATTCharacteristic) -> None:
        self._link().subscribe(None)

    async def write_gatt_char(
        self, characteristic: BleakGATTCharacteristic, data: SizedBuffer, response: bool
    ) -> None:
        radio = self._link()
        if ("write" if response else "write-without-response") not in characteristic.properties:
            raise BleakError(f"Handle {characteristic.handle} does not take this write")
        if characteristic.uuid == _DATA:
            radio.receive(bytes(data))

    async def read_gatt_char(
        self, characteristic: BleakGATTCharacteristic, **kwargs: Any
    ) -> bytearray:
        raise BleakError("Read not permitted")

    async def read_gatt_descriptor(
        self, descriptor: BleakGATTDescriptor, **kwargs: Any
    ) -> bytearray:
        raise BleakError("No such descriptor")

    async def write_gatt_descriptor(
        self, descriptor: BleakGATTDescriptor, data: SizedBuffer
    ) -> None:
        raise BleakError("No such descriptor")

    async def pair(self, *args: Any, **kwargs: Any) -> None:
        raise BleakError("JK boards do not pair")

    async def unpair(self) -> None:
        raise BleakError("JK boards do not pair")
