"""Make the link that a config entry describes."""

from collections.abc import Callable
from functools import cache

from bleak.backends.device import BLEDevice
from homeassistant.components import bluetooth
from homeassistant.components.modbus.connection import async_get_unit
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS, CONF_HOST, CONF_PORT, CONF_PROTOCOL
from homeassistant.core import HomeAssistant
from modbus_connection import ModbusTcpParams

from ..const import CONF_ADDRESSES, CONF_BAUD, CONF_LINK, LinkType
from ..jk.links.base import Link
from ..jk.links.ble import BleLink
from ..jk.links.bus import BusLink
from ..jk.links.modbus import ModbusLink
from ..jk.links.rtu import RtuWire
from ..jk.links.scan import Protocol
from ..jk.links.tcp import TcpWire
from ..jk.links.uart import UartLink


def make_link(
    hass: HomeAssistant, entry: ConfigEntry, addresses: list[int], on_rssi: Callable[[int], None]
) -> Link:
    """Return an entry's link, not yet running. `addresses` are those of its known packs."""
    data = entry.data
    if data[CONF_LINK] == LinkType.BLUETOOTH:

        def find_device() -> BLEDevice | None:
            # A connected board does not advertise, so this is the last signal strength there is.
            if info := bluetooth.async_last_service_info(hass, data[CONF_ADDRESS]):
                on_rssi(info.rssi)
            return bluetooth.async_ble_device_from_address(hass, data[CONF_ADDRESS])

        return BleLink(find_device)
    by_hand = data.get(CONF_ADDRESSES, [])
    known = dict.fromkeys((*addresses, *by_hand))
    if data[CONF_LINK] == LinkType.MODBUS_TCP:
        params = ModbusTcpParams(host=data[CONF_HOST], port=data[CONF_PORT])
        unit = cache(lambda address: async_get_unit(hass, entry, params, address))
        return ModbusLink(TcpWire(unit), known, search=not by_hand)
    if data[CONF_PROTOCOL] == Protocol.UART:
        return UartLink(data[CONF_PORT], data[CONF_BAUD])
    wire = RtuWire(data[CONF_PORT], data[CONF_BAUD])
    if data[CONF_PROTOCOL] == Protocol.BUS:
        return BusLink(wire)
    return ModbusLink(wire, known, search=not by_hand)
