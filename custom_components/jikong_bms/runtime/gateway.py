"""The way to a Modbus TCP gateway, through Home Assistant's `modbus` integration.

The manifest does not name that integration: a fault in its YAML stops whatever depends on it, also
by `after_dependencies`. So neither it nor its packages may be imported before `async_load_modbus`.
"""

from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_HOST, CONF_PORT
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.importlib import async_import_module
from homeassistant.setup import async_setup_component, async_wait_component

from ..jk import links
from ..jk.errors import LinkError
from ..jk.links.wire import Wire

if TYPE_CHECKING:
    from modbus_connection import ModbusUnit

_MODBUS = "modbus"


async def async_load_modbus(hass: HomeAssistant) -> None:
    """Install and set up the `modbus` integration."""
    await async_wait_component(hass, _MODBUS)  # it must not start without the owner's YAML
    if not await async_setup_component(hass, _MODBUS, {}):
        raise LinkError("modbus_failed")
    await async_import_module(hass, f"{links.__name__}.tcp")


class Gateway:
    """Takes holds on the one connection that Home Assistant keeps to a gateway."""

    def __init__(self, hass: HomeAssistant, data: Mapping[str, Any]) -> None:
        from modbus_connection import ModbusTcpParams

        self._hass = hass
        self._modbus = import_module(f"homeassistant.components.{_MODBUS}.connection")
        self._params = ModbusTcpParams(host=data[CONF_HOST], port=data[CONF_PORT])
        self._units: dict[int, ModbusUnit] = {}

    def _shared(self) -> bool:
        connection = self._hass.data[self._modbus.DATA_MODBUS_CONNECTIONS].get(
            self._params.endpoint
        )
        return connection is not None and connection.consumers > len(self._units)

    def wire(self, entry: ConfigEntry) -> Wire:
        """Return a wire that lasts until the entry unloads."""
        from ..jk.links.tcp import TcpWire

        def unit(address: int) -> ModbusUnit:
            if address not in self._units:
                try:
                    held = self._modbus.async_get_unit(self._hass, entry, self._params, address)
                except HomeAssistantError as error:
                    raise LinkError("port_busy") from error
                self._units[address] = held
            return self._units[address]

        return TcpWire(unit, self._shared)

    @asynccontextmanager
    async def temporary_wire(self, addresses: Iterable[int]) -> AsyncIterator[Wire]:
        """Yield a wire to these addresses, for a flow."""
        from ..jk.links.tcp import TcpWire

        async with AsyncExitStack() as stack:
            try:
                for address in addresses:
                    hold = self._modbus.async_get_temporary_unit(self._hass, self._params, address)
                    self._units[address] = await stack.enter_async_context(hold)
            except HomeAssistantError as error:
                raise LinkError("port_busy") from error
            yield TcpWire(self._units.__getitem__, self._shared)
