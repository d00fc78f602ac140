"""The Bluetooth proxy of an ESPHome device: the native API's messages in, and simulated radios."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

from aioesphomeapi import (
    BluetoothDeviceRequestType,
    BluetoothProxyFeature,
    BluetoothScannerMode,
    BluetoothScannerState,
    api_pb2,
)
from bleak.assigned_numbers import CHARACTERISTIC_PROPERTIES

from .bluetooth import Characteristic, characteristics
from .board import Board
from .radio import Radio

FEATURES = ~BluetoothProxyFeature.CONNECTION_PARAMS_SETTING

_pb: Any = api_pb2  # its classes are made at run time
_BITS = {name: bit for bit, name in CHARACTERISTIC_PROPERTIES.items()}
_SERVICE, _CLIENT_CONFIGURATION = 0xFFE0, 0x2902
_FLAGS, _SERVICES, _NAME, _MANUFACTURER = 0x01, 0x02, 0x09, 0xFF
_INVALID_HANDLE, _LINK_LOST, _GATT_ERROR = 1, 8, 133
_MTU = 131
_ADVERTISING_PERIOD, _CONNECT_TIME = 1.0, 0.5
_CONNECT_TRIES = 40


def _advertisement(radio: Radio, active: bool) -> bytes:
    """Return what a scan hears. The name is in the scan response, which must be asked for."""
    fields = [(_FLAGS, b"\x06"), (_SERVICES, _SERVICE.to_bytes(2, "little"))]
    for maker, data in (radio.manufacturer_data or {}).items():
        fields.append((_MANUFACTURER, maker.to_bytes(2, "little") + data))
    if active and radio.local_name:
        fields.append((_NAME, radio.local_name.encode()))
    return b"".join(bytes((len(data) + 1, kind)) + data for kind, data in fields)


def _describe(handle: int, uuid: str, flags: list[Any]) -> Any:
    switch = _pb.BluetoothGATTDescriptor(short_uuid=_CLIENT_CONFIGURATION, handle=handle + 1)
    return _pb.BluetoothGATTCharacteristic(
        short_uuid=int(uuid, 16),
        handle=handle,
        properties=sum(_BITS[flag] for flag in flags),
        descriptors=[switch] if "notify" in flags else [],
    )


class BluetoothProxy:
    """Scans passively unless told otherwise, and holds up to `slots` connections."""

    def __init__(self, send: Callable[[Any], None], slots: int) -> None:
        self.cache: dict[str, list[Characteristic]] = {}
        """Each board's services as first seen, by address. Only a request to clear it does so."""
        self.active = False
        self._send, self._slots = send, slots
        self._radios: dict[int, Radio] = {}
        self._taken: dict[int, asyncio.TimerHandle] = {}
        """The slots in use, each with the timer of its attempt to connect."""
        self._timer: asyncio.TimerHandle | None = None

    def add(self, device: Board | Radio, **options: Any) -> Radio:
        """Bring a radio into range, or a board with a new `Radio(board, **options)`."""
        radio = device if isinstance(device, Radio) else Radio(device, **options)
        self._radios[int(radio.address.replace(":", ""), 16)] = radio
        return radio

    def reset(self) -> None:
        """Stop scanning and let every board go, as when the client has left."""
        if self._timer:
            self._timer.cancel()
        for address in list(self._taken):
            self._disconnect(address)

    def take(self, message: Any) -> None:
        """Act on a message, if it is one for the Bluetooth proxy."""
        match message:
            case _pb.SubscribeBluetoothLEAdvertisementsRequest():
                self._report_mode()
                self._scan()
            case _pb.BluetoothScannerSetModeRequest():
                self.active = message.mode == BluetoothScannerMode.ACTIVE
                self._report_mode()
            case _pb.SubscribeBluetoothConnectionsFreeRequest():
                self._report_slots()
            case _pb.BluetoothDeviceRequest():
                self._on_device_request(message.address, message.request_type)
            case _pb.BluetoothGATTGetServicesRequest():
                self._list_services(message.address)
            case _pb.BluetoothGATTNotifyRequest():  # the board hears nothing of this
                self._reply(_pb.BluetoothGATTNotifyResponse, message)
            case _pb.BluetoothGATTWriteDescriptorRequest():
                self._subscribe(message)
            case _pb.BluetoothGATTWriteRequest():
                self._write(message)

    def _reply(self, kind: Any, request: Any, **fields: Any) -> None:
        self._send(kind(address=request.address, handle=request.handle, **fields))

    def _report_mode(self) -> None:
        state, mode = BluetoothScannerState.RUNNING, BluetoothScannerMode(self.active)
        usual = BluetoothScannerMode.ACTIVE  # which Home Assistant takes as leave to choose
        self._send(_pb.BluetoothScannerStateResponse(state=state, mode=mode, configured_mode=usual))

    def _report_slots(self) -> None:
        free, held = self._slots - len(self._taken), list(self._taken)
        self._send(
            _pb.BluetoothConnectionsFreeResponse(free=free, limit=self._slots, allocated=held)
        )

    def _scan(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(_ADVERTISING_PERIOD, self._scan)
        heard = [
            _pb.BluetoothLERawAdvertisement(
                address=address, rssi=radio.rssi, data=_advertisement(radio, self.active)
            )
            for address, radio in self._radios.items()
            if radio.advertising
        ]
        if heard:
            self._send(_pb.BluetoothLERawAdvertisementsResponse(advertisements=heard))

    def _on_device_request(self, address: int, request: int) -> None:
        match request:
            case BluetoothDeviceRequestType.DISCONNECT:
                self._disconnect(address)
            case BluetoothDeviceRequestType.CLEAR_CACHE:
                self.cache.pop(self._radios[address].address, None)
                self._send(_pb.BluetoothDeviceClearCacheResponse(address=address, success=True))
            case _:
                self._try_later(address, _CONNECT_TRIES)
                self._report_slots()

    def _try_later(self, address: int, tries: int) -> None:
        loop = asyncio.get_running_loop()
        self._taken[address] = loop.call_later(_CONNECT_TIME, self._try, address, tries - 1)

    def _try(self, address: int, tries: int) -> None:
        if self._radios[address].connect(partial(self._free, address, _LINK_LOST)):
            state = _pb.BluetoothDeviceConnectionResponse(address=address, connected=True, mtu=_MTU)
            self._send(state)
        elif tries:
            self._try_later(address, tries)
        else:
            self._free(address, _GATT_ERROR)

    def _disconnect(self, address: int) -> None:
        if address in self._taken and self._radios[address].connected:
            self._radios[address].drop()
        else:
            self._free(address, 0)

    def _free(self, address: int, error: int) -> None:
        if attempt := self._taken.pop(address, None):
            attempt.cancel()
        self._send(_pb.BluetoothDeviceConnectionResponse(address=address, error=error))
        self._report_slots()

    def _list_services(self, address: int) -> None:
        radio = self._radios[address]
        listed = [
            _describe(*row) for row in self.cache.setdefault(radio.address, characteristics(radio))
        ]
        service = _pb.BluetoothGATTService(short_uuid=_SERVICE, handle=1, characteristics=listed)
        self._send(_pb.BluetoothGATTGetServicesResponse(address=address, services=[service]))
        self._send(_pb.BluetoothGATTGetServicesDoneResponse(address=address))

    def _board_takes(self, address: int, handle: int, flag: str) -> bool:
        """Go by what the board really has, whatever the cache says."""
        radio = self._radios[address]
        return radio.connected and any(
            (own, uuid) == (handle, "ffe1") and flag in flags
            for own, uuid, flags in characteristics(radio)
        )

    def _subscribe(self, request: Any) -> None:
        address, handle = request.address, request.handle - 1
        if not self._board_takes(address, handle, "notify"):
            self._reply(_pb.BluetoothGATTErrorResponse, request, error=_INVALID_HANDLE)
            return
        notification = partial(_pb.BluetoothGATTNotifyDataResponse, address=address, handle=handle)
        self._radios[address].subscribe(lambda data: self._send(notification(data=data)))
        self._reply(_pb.BluetoothGATTWriteResponse, request)

    def _write(self, request: Any) -> None:
        flag = "write" if request.response else "write-without-response"
        if self._board_takes(request.address, request.handle, flag):
            self._radios[request.address].receive(request.data)
            if request.response:
                self._reply(_pb.BluetoothGATTWriteResponse, request)
        elif request.response:
            self._reply(_pb.BluetoothGATTErrorResponse, request, error=_INVALID_HANDLE)
