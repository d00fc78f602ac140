"""Make the link that a config entry describes."""

from collections.abc import Callable

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS, CONF_PORT, CONF_PROTOCOL
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ConfigEntryError

from ..const import CONF_ADDRESSES, CONF_BAUD, CONF_LINK, DOMAIN, LinkType
from ..jk.errors import LinkError
from ..jk.links.base import Link
from ..jk.links.modbus import ModbusLink
from ..jk.links.protocols import traits_of
from .bluetooth import ScannedLink
from .gateway import Gateway, async_load_modbus
from .ports import async_watch_port_name
from .watchdog import ResetWatch


async def async_prepare_link(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Load what only this entry's kind of link needs. Call it first in the entry's set-up."""
    if entry.data[CONF_LINK] == LinkType.MODBUS_TCP:
        try:
            await async_load_modbus(hass)
        except LinkError as error:
            raise ConfigEntryError(translation_domain=DOMAIN, translation_key=error.key) from error


def make_link(
    hass: HomeAssistant, entry: ConfigEntry, addresses: list[int], on_rssi: Callable[[int], None]
) -> Link:
    """Return an entry's link, not yet running. `addresses` are those of its known packs."""
    data = entry.data
    by_hand = data.get(CONF_ADDRESSES, [])
    known = list(dict.fromkeys((*addresses, *by_hand)))
    resets = ResetWatch(hass, entry)
    link: Link
    if data[CONF_LINK] == LinkType.BLUETOOTH:
        link = ScannedLink(hass, data[CONF_ADDRESS], on_rssi, resets)
    elif data[CONF_LINK] == LinkType.MODBUS_TCP:
        link = ModbusLink(Gateway(hass, data).wire(entry), known, search=not by_hand)
    else:
        traits = traits_of(data[CONF_PROTOCOL])
        link = traits.link(data[CONF_PORT], data[CONF_BAUD], known, not by_hand)
    if not link.wireless:  # it may have been until it was reconfigured
        resets.async_clear()
    async_watch_port_name(hass, entry, link)
    return link
