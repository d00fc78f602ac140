"""BlueZ with one adapter, as bleak sees it over D-Bus, with simulated radios in range."""

import asyncio
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from bleak.uuids import normalize_uuid_str
from dbus_fast import Variant

from .bluetooth import SERVICE, characteristics
from .board import Board
from .dbus import CallError, Service
from .radio import Radio

ADAPTER = "/org/bluez/hci0"

_SIGNATURES = {
    **dict.fromkeys(("Address", "AddressType", "Alias", "Name", "UUID"), "s"),
    **dict.fromkeys(("Adapter", "Device", "Service"), "o"),
    **dict.fromkeys(("Connected", "Discovering", "Paired", "Powered", "ServicesResolved"), "b"),
    **dict.fromkeys(("Flags", "Roles", "UUIDs"), "as"),
    "ManufacturerData": "a{qv}",
    "RSSI": "n",
    "Value": "ay",
}
_NEIGHBOUR = "02:00:00:00:00:99"
_GENERIC_ACCESS, _DATA = normalize_uuid_str("1800"), normalize_uuid_str("ffe1")
_WRITE_FLAGS = {"command": "write-without-response", "request": "write"}
_FAILED, _NOT_SUPPORTED = "org.bluez.Error.Failed", "org.bluez.Error.NotSupported"
# Seconds. The last two are BlueZ's own.
_ADVERTISING_PERIOD, _CONNECT_TIME, _RESET_TIME = 1.0, 0.3, 2.0
_DISCONNECT_TIME, _FORGET_AFTER = 2.0, 30.0


def _path_of(address: str) -> str:
    return f"{ADAPTER}/dev_{address.replace(':', '_')}"


@dataclass(slots=True)
class _Peer:
    radio: Radio
    path: str
    seen: float = 0.0
    connecting: bool = False


class BlueZ:
    """Serves `org.bluez` on the bus at `address`, from `start()` (or `async with`) to `stop()`."""

    def __init__(self, address: str) -> None:
        self.neighbour = True
        """Whether some other device advertises nearby."""
        self.hanging: set[str] = set()
        """The methods whose calls are never answered."""
        self.partial_lists: list[int] = []
        """How many services and characteristics each of the next discoveries finds."""
        self.resets = 0
        self._address = address
        self._service = Service("org.bluez", _SIGNATURES, self._serve)
        self._peers: dict[str, _Peer] = {}
        self._timer: asyncio.TimerHandle | None = None

    async def __aenter__(self) -> Self:
        return await self.start()

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    async def start(self) -> Self:
        """Come up with an adapter that knows no device and does not scan."""
        await self._service.start(self._address)
        self._service.add(
            ADAPTER,
            "org.bluez.Adapter1",
            Address="00:00:00:00:00:01",
            Name="simulated",
            Powered=True,
            Discovering=False,
            Roles=["central"],
        )
        self._listen()
        return self

    async def stop(self, *, crash: bool = False) -> None:
        """End every connection and leave the bus; after a crash, no client is told."""
        if self._timer:
            self._timer.cancel()
        if not crash:
            self._drop_all()
            self._service.remove(ADAPTER)
            await asyncio.sleep(_CONNECT_TIME)
        await self._service.stop()
        self._drop_all()

    async def reset_adapter(self, *_: object) -> bool:
        """Power the adapter off and on, in place of `recover_adapter`, which asks the kernel."""
        self.resets += 1
        self._drop_all()
        self._service.change(ADAPTER, Powered=False, Discovering=False)
        await asyncio.sleep(_RESET_TIME)
        self._service.change(ADAPTER, Powered=True)
        return True

    def add(self, device: Board | Radio, **options: Any) -> Radio:
        """Bring a radio into range, or a board with a new `Radio(board, **options)`."""
        radio = device if isinstance(device, Radio) else Radio(device, **options)
        path = _path_of(radio.address)
        self._peers[path] = _Peer(radio, path)
        return radio

    def _drop_all(self) -> None:
        for peer in self._peers.values():
            peer.radio.drop()

    def _listen(self) -> None:
        loop = asyncio.get_running_loop()
        self._timer = loop.call_later(_ADVERTISING_PERIOD, self._listen)
        scanning = self._service[ADAPTER]["Discovering"]
        if scanning and self.neighbour:
            self._hear(_NEIGHBOUR, "Thermometer", {}, [], -80)
        for peer in self._peers.values():
            radio = peer.radio
            if scanning and radio.advertising:
                name, makers = radio.local_name or "", radio.manufacturer_data or {}
                self._hear(radio.address, name, makers, [SERVICE], radio.rssi)
            if (scanning and radio.advertising) or radio.connected or peer.connecting:
                peer.seen = loop.time()
            elif loop.time() - peer.seen > _FORGET_AFTER:
                self._service.remove(peer.path)

    def _hear(
        self, address: str, name: str, makers: dict[int, bytes], uuids: list[str], rssi: int
    ) -> None:
        if (path := _path_of(address)) in self._service:
            self._service.change(path, RSSI=rssi)
            return
        self._service.add(
            path,
            "org.bluez.Device1",
            Adapter=ADAPTER,
            Address=address,
            AddressType="public",
            Alias=name or address.replace(":", "-"),
            ManufacturerData={maker: Variant("ay", data) for maker, data in makers.items()},
            UUIDs=uuids,
            RSSI=rssi,
            **({"Name": name} if name else {}),
            **dict.fromkeys(("Connected", "Paired", "ServicesResolved"), False),
        )

    async def _serve(self, path: str, method: str, arguments: list[Any]) -> None:
        if method in self.hanging:
            await asyncio.Event().wait()
        peer = self._peers.get(path.partition("/service")[0])
        match method, peer:
            case "SetDiscoveryFilter", None:
                pass
            case "StartDiscovery" | "StopDiscovery", None:
                self._service.change(ADAPTER, Discovering=method == "StartDiscovery")
            case "RemoveDevice", None:
                radio = self._peers[arguments[0]].radio
                radio.drop()
                radio.stale_services = False
                self._service.remove(arguments[0])
            case "Connect", _Peer():
                await self._connect(peer)
            case "Disconnect", _Peer():
                peer.connecting = False
                if peer.radio.connected:
                    await asyncio.sleep(_DISCONNECT_TIME)
                    peer.radio.drop()
            case "StartNotify", _Peer():
                if self._reaches_board(peer, path, "notify"):
                    peer.radio.subscribe(lambda data: self._service.change(path, Value=data))
            case "WriteValue", _Peer():
                if self._reaches_board(peer, path, _WRITE_FLAGS[arguments[1]["type"].value]):
                    peer.radio.receive(bytes(arguments[0]))
            case _:
                raise CallError("org.freedesktop.DBus.Error.UnknownMethod", method)

    def _reaches_board(self, peer: _Peer, path: str, flag: str) -> bool:
        if not peer.radio.connected:
            raise CallError(_FAILED, "Not connected")
        if flag not in self._service[path]["Flags"]:
            raise CallError(_NOT_SUPPORTED, "Operation is not supported")
        return bool(self._service[path]["UUID"] == _DATA)

    async def _connect(self, peer: _Peer) -> None:
        """Wait for the board until the client gives up: one that is taken does not refuse."""
        if peer.radio.connected:
            return
        on_drop = partial(self._service.change, peer.path, ServicesResolved=False, Connected=False)
        peer.connecting = True
        try:
            while True:
                await asyncio.sleep(_CONNECT_TIME)
                if not peer.connecting:
                    raise CallError(_FAILED, "le-connection-abort-by-local")
                if peer.radio.connect(on_drop):
                    break
        finally:
            peer.connecting = False
        self._service.change(peer.path, Connected=True)
        if f"{peer.path}/service0001" not in self._service:  # else they are cached
            self._discover(peer)
        self._service.change(peer.path, ServicesResolved=True)

    def _discover(self, peer: _Peer) -> None:
        add, service = self._service.add, f"{peer.path}/service0002"
        steps = [
            partial(add, path, "org.bluez.GattService1", UUID=uuid, Device=peer.path)
            for path, uuid in ((f"{peer.path}/service0001", _GENERIC_ACCESS), (service, SERVICE))
        ]
        steps += [
            partial(
                add,
                f"{service}/char{handle:04x}",
                "org.bluez.GattCharacteristic1",
                UUID=normalize_uuid_str(uuid),
                Service=service,
                Flags=flags,
                Value=b"",
            )
            for handle, uuid, flags in characteristics(peer.radio)
        ]
        found = self.partial_lists.pop(0) if self.partial_lists else len(steps)
        for step in steps[: 0 if peer.radio.stale_services else found]:
            step()
